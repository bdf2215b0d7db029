import { readFile } from 'node:fs/promises';
import path from 'node:path';
import { buffer } from 'node:stream/consumers';
import { GatewayError, messageOf } from '../core/errors.js';
import { fileError } from '../core/file-error.js';
import { examine, pathText, type Fault } from './validate.js';
import { configSchema, type ConfigInput, type Settings } from '../gateway/config/schema.js';
import { fileDigests } from './secrets.js';
import { sharingFault } from '../protocols/sharing.js';
import { parseYaml, type YamlFile } from './yaml-file.js';

export interface Config {
  settings: Settings;
  /** The same, unless they have been pointed at the simulator since. */
  asRead: Settings;
  /** Where its relative paths start. */
  baseDirectory: string;
  /** Absent when it cannot be read again. */
  file?: string;
  /** @internal Of the files of secrets and certificates as they were, so that a reload can tell of a change. */
  fileDigests?: Record<string, string>;
  /** For a fault that shows only when a setting is used, such as a copybook that does not compile. */
  locate: (fault: Fault) => GatewayError;
}

function checked({ value, locate }: YamlFile, baseDirectory: string, file?: string): Config {
  if (value === null) throw locate({ path: [], message: 'there are no settings in it' });
  const result = examine(configSchema, value);
  if ('fault' in result) throw locate(result.fault);
  const clash = sharingFault(result.value.systems);
  if (clash) throw locate(clash);
  const settings = result.value;
  return {
    settings,
    asRead: settings,
    baseDirectory,
    file,
    locate,
    fileDigests: fileDigests(settings, baseDirectory),
  };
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
