// A simulator and gateways for it, each in a process of its own.
import { mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { parse, stringify } from 'yaml';
import type { Target } from './load.js';
import { startChild, startLu61, type Child } from './processes.js';

export const LOOKUP = { 'IN-COMMAND': 'DISPLAY', 'IN-LAST-NAME': 'LAST1' };

export interface SampleConfig {
  systems: Record<string, object | undefined>;
  services: Record<string, object | undefined>;
}

export class Site {
  readonly #children: Child[] = [];
  #configs = 0;

  private constructor(readonly directory: string) {}

  /** Whatever `work` starts through the site is stopped afterwards. */
  static async run<Result>(work: (site: Site) => Promise<Result>): Promise<Result> {
    const site = new Site(await mkdtemp(path.join(tmpdir(), 'lu61-bench-')));
    try {
      return await work(site);
    } finally {
      for (const child of site.#children) await child.stop();
      await rm(site.directory, { recursive: true, force: true });
    }
  }

  async keep(starting: Promise<Child>): Promise<Child> {
    const child = await starting;
    this.#children.unshift(child);
    return child;
  }

  simulator(): Promise<Child> {
    const phoneBook = fileURLToPath(new URL('phone-book.js', import.meta.url));
    return this.keep(startLu61('simulate', '--data-dir', this.directory, '--transactions', phoneBook));
  }

  /** The arguments that serve a changed copy of the simulator's configuration, with data of its own. */
  async configure(change: (sample: SampleConfig) => object = (sample) => sample): Promise<string[]> {
    const sample = parse(await readFile(path.join(this.directory, 'lu61.yaml'), 'utf8')) as SampleConfig;
    const name = path.join(this.directory, `gateway-${++this.#configs}`);
    await writeFile(`${name}.yaml`, stringify(change(sample)));
    return ['serve', '--config', `${name}.yaml`, '--data-dir', name];
  }

  async gateway(change?: (sample: SampleConfig) => object): Promise<Child> {
    return this.keep(startLu61(...(await this.configure(change))));
  }

  express(): Promise<Child> {
    return this.keep(startChild('express-echo.js'));
  }
}

/** The phone book over LU6.1 and nothing else, with these settings of its system. */
export function phoneBookOnly(settings?: object): (sample: SampleConfig) => SampleConfig {
  return ({ systems, services }) => ({
    systems: { IMSA: { ...systems.IMSA, ...settings } },
    services: { phonebook: services.phonebook },
  });
}

export function lookup({ ready }: Child, service = 'phonebook'): Target {
  return { url: `${ready.url}/v1/services/${service}`, body: LOOKUP, expect: 'FIRST1' };
}
