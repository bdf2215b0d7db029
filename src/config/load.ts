import { readFile } from 'node:fs/promises';
import path from 'node:path';
import { buffer } from 'node:stream/consumers';
import type { z } from 'zod';
import { GatewayError, messageOf } from '../core/errors.js';
import { fileError } from '../core/file-error.js';
import { examine, pathText, type Fault } from './validate.js';
import { Environment, type Omissions } from './environment.js';
import { layOver } from './overlay.js';
import { Place } from './schema-places.js';
import { fileDigests } from './secrets.js';
import { parseYaml, type YamlFile } from './yaml-file.js';

/** A configuration that has been read and checked. Each part of the gateway names only the sections that it reads. */
export interface Config<Settings> {
  settings: Settings;
  /** The same, unless they have been pointed at the simulator since. */
  asRead: Settings;
  /** Where its relative paths start. */
  baseDirectory: string;
  /** Absent when it cannot be read again. */
  files?: string[];
  /** The keys whose values were not read, when it was loaded without its secrets. */
  unchecked?: string[];
  /** @internal Of the files of secrets and certificates as they were, so that a reload can tell of a change. */
  fileDigests?: Record<string, string>;
  /** For a fault that shows only when a setting is used, such as a copybook that does not compile. */
  locate: (fault: Fault) => GatewayError;
}

interface Source extends YamlFile {
  baseDirectory: string;
  file?: string;
}

async function read(source: unknown): Promise<Source> {
  const baseDirectory = process.cwd();
  if (typeof source !== 'string') {
    const locate = ({ path, message }: Fault): GatewayError =>
      new GatewayError('bad-input', `${pathText(path)}: ${message}`, { field: pathText(path) });
    return { value: source, locate, depthOf: () => 0, saysNull: () => true, baseDirectory };
  }
  if (source === '-') return { ...parseYaml(await buffer(process.stdin), 'standard input'), baseDirectory };
  const bytes = await readFile(source).catch((cause) => Promise.reject(fileError(source, cause)));
  return { ...parseYaml(bytes, source), baseDirectory: path.dirname(path.resolve(source)), file: source };
}

/**
 * From a YAML file (`-` is standard input), from the same settings as an object, or from a list of these, each laid
 * over those before it. Relative paths start at the first.
 */
export async function readConfig<Settings extends object>(
  source: string | object,
  schema: z.ZodType<Settings>,
  faultIn: (settings: Settings) => Fault | undefined,
  omissions: Omissions = {},
): Promise<Config<Settings>> {
  const layers: Source[] = [];
  for (const each of Array.isArray(source) ? source : [source]) layers.push(await read(each));
  const [first, ...overlays] = layers;
  if (!first) throw new GatewayError('bad-input', 'the list of configuration files is empty');
  const { baseDirectory } = first;
  const locate = ({ path, message }: Fault): GatewayError => {
    const nearest = layers.reduce((best, layer) =>
      layer.depthOf(path) >= best.depthOf(path) ? layer : best,
    );
    const variable = environment.variables.get(pathText(path));
    return nearest.locate({
      path,
      message: variable ? `${message} (from the variable ${variable})` : message,
    });
  };
  const environment = new Environment(locate, omissions);
  const root = new Place([schema]);
  const value = overlays.reduce((under, over) => layOver(under, over.value, root, over), first.value);
  if (value === null) throw locate({ path: [], message: 'there are no settings in it' });
  const result = examine(schema, environment.fill(value, root));
  const files = layers.map(({ file }) => file);
  if ('fault' in result) throw locate(result.fault);
  const settings = result.value;
  const fault = faultIn(settings);
  if (fault) throw locate(fault);
  return {
    settings,
    asRead: settings,
    baseDirectory,
    files: files.every((file) => file !== undefined) ? files : undefined,
    unchecked: environment.unchecked,
    locate,
    fileDigests: fileDigests(settings, baseDirectory),
  };
}

/** Runs `use`, and reports its failure at this place in the configuration. */
export function usingSetting<Result>(
  config: Config<unknown>,
  path: PropertyKey[],
  use: () => Result,
): Result {
  try {
    return use();
  } catch (error) {
    throw config.locate({ path, message: messageOf(error) });
  }
}
