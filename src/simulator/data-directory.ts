import { createHash } from 'node:crypto';
import { mkdir, readdir, readFile } from 'node:fs/promises';
import path from 'node:path';
import { z } from 'zod';
import { GatewayError, messageOf } from '../core/errors.js';
import type { Logger } from '../core/logger.js';
import { packageFile } from '../core/package.js';
import { readIfPresent, replaceFile } from './state/files.js';

const CONFIG_FILE = 'lu61.yaml';
const SAMPLES = packageFile('assets/samples');

const port = z.int().min(1).max(0xffff);
const memoSchema = z.object({
  version: z.literal(1),
  ports: z.record(z.string(), port),
  /** The hash of each sample as it was last generated, which tells an edited file from an old one. */
  samples: z.record(z.string(), z.string()),
});

type Memo = z.output<typeof memoSchema>;
type Ports = Memo['ports'];

function hashOf(text: string): string {
  return createHash('sha256').update(text).digest('hex');
}

/** The simulator's own files are in `simulator/`. Beside it are a gateway configuration and its copybooks. */
export class DataDirectory {
  readonly configFile: string;
  readonly logFile: string;

  private constructor(
    private readonly root: string,
    private readonly memo: Memo,
  ) {
    this.configFile = path.join(root, CONFIG_FILE);
    this.logFile = path.join(root, 'simulator/state.jsonl');
  }

  static async open(directory: string): Promise<DataDirectory> {
    const root = path.resolve(directory);
    try {
      for (const each of ['simulator', 'copybooks']) await mkdir(path.join(root, each), { recursive: true });
    } catch (cause) {
      throw new GatewayError(
        'bad-input',
        `cannot use ${directory} as the data directory: ${messageOf(cause)}`,
        { cause },
      );
    }
    const file = memoFile(root);
    const text = await readIfPresent(file);
    try {
      const memo = text === undefined ? undefined : memoSchema.parse(JSON.parse(text));
      return new DataDirectory(root, memo ?? { version: 1, ports: {}, samples: {} });
    } catch (cause) {
      throw new GatewayError('bad-input', `${file} is not from this version of the simulator; delete it`, {
        cause,
      });
    }
  }

  /** The ports of the last run. */
  get ports(): Readonly<Ports> {
    return this.memo.ports;
  }

  /** Remembers the ports, and writes the samples with them filled in. A file that the user has edited is kept. */
  async save(ports: Ports, logger: Logger): Promise<void> {
    const copybooks = (await readdir(path.join(SAMPLES, 'copybooks'))).map((name) => `copybooks/${name}`);
    for (const name of [CONFIG_FILE, ...copybooks]) {
      const template = await readFile(path.join(SAMPLES, name), 'utf8');
      await this.#writeSample(
        name,
        template.replace(/\{\{(\w+)\}\}/g, (_, key: string) => String(ports[key])),
        logger,
      );
    }
    this.memo.ports = ports;
    await replaceFile(memoFile(this.root), `${JSON.stringify(this.memo, null, 2)}\n`);
  }

  async #writeSample(name: string, text: string, logger: Logger): Promise<void> {
    const file = path.join(this.root, name);
    const present = await readIfPresent(file);
    const generated = this.memo.samples[name];
    this.memo.samples[name] = hashOf(text);
    if (present === text) return;
    if (present === undefined || hashOf(present) === generated) return replaceFile(file, text);
    if (generated === hashOf(text)) return;
    await replaceFile(`${file}.sample`, text);
    logger.warn({}, `${file} has been edited and is kept; the simulator's own version is ${file}.sample`);
  }
}

function memoFile(root: string): string {
  return path.join(root, 'simulator/directory.json');
}
