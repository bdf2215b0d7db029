import { readFile } from 'node:fs/promises';
import path from 'node:path';
import { buffer } from 'node:stream/consumers';
import { isDeepStrictEqual } from 'node:util';
import { GatewayError, messageOf } from '../../core/errors.js';
import { fileError } from '../../core/file-error.js';
import { examine, pathText, type Fault } from '../validate.js';
import { configSchema, type ConfigInput, type Settings } from './schema.js';
import { parseYaml, type YamlFile } from './yaml-file.js';

export interface Config {
  settings: Settings;
  /** The same, unless they have been pointed at the simulator since. */
  asRead: Settings;
  /** Where its relative paths start. */
  baseDirectory: string;
  /** Absent when it cannot be read again. */
  file?: string;
  /** For a fault that shows only when a setting is used, such as a copybook that does not compile. */
  locate: (fault: Fault) => GatewayError;
}

/** SNA systems that listen at one address have one listener, so one's partners could reach the other. */
function sharedListenerFault({ systems }: Settings): Fault | undefined {
  const listeners = Object.entries(systems).flatMap(([name, system]) =>
    (system.protocol === 'lu61' || system.protocol === 'appc') && system.listen?.port
      ? [{ name, ...system }]
      : [],
  );
  for (const { name, listen, partners, tls } of listeners) {
    const first = listeners.find((other) => isDeepStrictEqual(other.listen, listen));
    if (!first || isDeepStrictEqual([first.partners, first.tls], [partners, tls])) continue;
    const message = `${first.name} listens here too, so both need the same partners and tls`;
    return { path: ['systems', name, 'listen'], message };
  }
  return undefined;
}

function checked({ value, locate }: YamlFile, baseDirectory: string, file?: string): Config {
  if (value === null) throw locate({ path: [], message: 'there are no settings in it' });
  const result = examine(configSchema, value);
  if ('fault' in result) throw locate(result.fault);
  const clash = sharedListenerFault(result.value);
  if (clash) throw locate(clash);
  return { settings: result.value, asRead: result.value, baseDirectory, file, locate };
}

/** From a YAML file (`-` is standard input), or from the same settings as an object. */
export async function loadConfig(source: string | ConfigInput): Promise<Config> {
  if (typeof source !== 'string') {
    const locate = ({ path, message }: Fault): GatewayError =>
      new GatewayError('bad-input', `${pathText(path)}: ${message}`, { field: pathText(path) });
    return checked({ value: source, locate }, process.cwd());
  }
  if (source === '-') return checked(parseYaml(await buffer(process.stdin), 'standard input'), process.cwd());
  const bytes = await readFile(source).catch((cause) => Promise.reject(fileError(source, cause)));
  return checked(parseYaml(bytes, source), path.dirname(path.resolve(source)), source);
}

/** Runs `use`, and reports its failure at this place in the configuration. */
export function usingSetting<Result>(config: Config, path: PropertyKey[], use: () => Result): Result {
  try {
    return use();
  } catch (error) {
    throw config.locate({ path, message: messageOf(error) });
  }
}
