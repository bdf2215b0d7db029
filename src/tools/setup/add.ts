// Adds services and callers to a configuration file. A fault leaves every file as it was.
import { existsSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import path from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { codePage } from '../../../codecs/ebcdic/index.js';
import type { SourceSettings } from '../../core/copybook-settings.js';
import { GatewayError } from '../../core/errors.js';
import { checkWork } from '../../core/shipping.js';
import { loadConfig, type Config } from '../../gateway/config/load.js';
import type { ConfigInput, Settings } from '../../gateway/config/schema.js';
import { HOSTS } from '../../protocols/hosts.js';
import { driverOf } from '../../protocols/index.js';
import { newApiKey } from '../../security/guard.js';
import { suggestion } from '../../config/validate.js';
import { loadMapping } from '../../services/mapping/index.js';
import { inferredIn, type Inferred } from '../../services/mapping/inferences.js';
import { MODES } from '../../services/modes.js';
import { cannedFileOf } from '../simulated-config.js';
import {
  blankRequest,
  CANNED_HEADING,
  cannedProgram,
  cannedTransaction,
  isBuiltIn,
  type Layout,
} from './examples.js';
import { programOf, programWarnings, type GivenLayouts } from './program.js';
import { withEntry } from './yaml-edit.js';

export interface NewService extends GivenLayouts {
  transaction?: string;
  /** Its source, or its name. */
  program?: string;
  system?: string;
  mode?: string;
  rtransid?: string;
  camelCase?: boolean;
}

interface AddedService {
  settings: Settings;
  /** A body that the service takes. */
  request: unknown;
  /** The file that a canned reply was added to. */
  canned?: string;
  inferred: Inferred;
  /** What was taken from a program's source. */
  found?: string;
  warnings: string[];
}

/** The first is edited, and the others are laid over it. */
type Files = readonly [string, ...string[]];

const WITHOUT_SECRETS = { withoutSecrets: true };

async function prepare(
  [file, ...overlays]: Files,
  keys: string[],
  entry: object,
): Promise<{ text: string; settings: Settings }> {
  const edited = await withEntry(file, keys, entry);
  if (!edited) throw new GatewayError('bad-input', `${file} has ${keys.join('.')} already`);
  const { settings } = await loadConfig([edited.value as ConfigInput, ...overlays], WITHOUT_SECRETS);
  return { text: edited.text, settings };
}

function onlySystem({ settings: { systems } }: Config): string {
  const [name, ...others] = Object.keys(systems);
  if (name !== undefined && others.length === 0) return name;
  const known = name === undefined ? 'none is defined' : `there are ${Object.keys(systems).join(', ')}`;
  throw new GatewayError('bad-input', `name the service's system with --system: ${known}`);
}

function layoutOf(
  { baseDirectory }: Config,
  given: SourceSettings,
  file?: string,
  record?: string,
): Layout | undefined {
  if (file === undefined) return undefined;
  const relative = (name: string): string =>
    path.relative(baseDirectory, name).replaceAll(path.sep, '/') || '.';
  const { decimalComma, sourceFormat, sourceEncoding, alignment, compiler } = given;
  const copyPath = given.copyPath?.map(relative);
  return {
    copybook: relative(file),
    record,
    copyPath,
    decimalComma,
    sourceFormat,
    sourceEncoding,
    alignment,
    compiler,
  };
}

async function addCanned(file: string, section: string, name: string, entry: unknown): Promise<boolean> {
  if (!existsSync(file)) await writeFile(file, `${CANNED_HEADING}${section}:\n`);
  const edited = await withEntry(file, [section, name], entry);
  if (edited) await writeFile(file, edited.text);
  return edited !== undefined;
}

export async function addService(
  source: string | Files,
  name: string,
  given: NewService,
): Promise<AddedService> {
  const files: Files = typeof source === 'string' ? [source] : source;
  const [file] = files;
  const config = await loadConfig(files, WITHOUT_SECRETS);
  const system = (given.system ?? onlySystem(config)).toUpperCase();
  const linked = given.program === undefined ? undefined : programOf(given.program, given);
  const code = linked?.program ?? given.transaction?.toUpperCase();
  if (code === undefined)
    throw new GatewayError('bad-input', 'give --transaction, or --program for a CICS program');
  const layouts = linked ?? given;
  const request = layoutOf(config, given, layouts.request, layouts.requestRecord);
  const reply = layoutOf(config, given, layouts.reply, layouts.replyRecord);
  const bothWays = linked && isDeepStrictEqual(request, reply);
  const written = (layout?: Layout): unknown =>
    Object.values(layout ?? {}).filter((value) => value !== undefined).length > 1 ? layout : layout?.copybook;
  const { mode, rtransid, camelCase } = given;
  const entry = {
    system,
    [linked ? 'program' : 'transaction']: code,
    mode,
    rtransid,
    ...(bothWays ? { commarea: written(request) } : { request: written(request), reply: written(reply) }),
    camelCase,
  };
  const { text, settings } = await prepare(files, ['services', name], entry);

  const partner = settings.systems[system] as Settings['systems'][string];
  const { kind, ccsid, protocol } = partner;
  const page = codePage(ccsid);
  const shipping = driverOf(protocol).shipping(partner, { name: system, page });
  if (linked && !shipping)
    throw new GatewayError('bad-input', `${system}, over ${protocol}, cannot link to a CICS program`);
  if (!linked && shipping?.exclusive)
    throw new GatewayError(
      'bad-input',
      `${system} only links to programs: use --program in place of --transaction`,
    );
  const context = {
    baseDirectory: config.baseDirectory,
    page,
    transaction: code,
    rules: HOSTS[kind],
    carrier: linked && ('commarea' as const),
  };
  const example = blankRequest(request, { camelCase }, context);
  const { conversational } = MODES[(settings.services[name] as Settings['services'][string]).mode];
  const canned = linked ? cannedProgram(reply, context) : cannedTransaction(reply, conversational, context);
  const mapping = loadMapping({ request, reply }, context);
  if (linked)
    checkWork(
      { name: system, shipping },
      { commands: [{ command: 'link', program: code, length: mapping.longestRecord }] },
    );
  const inferred = inferredIn([[`services.${name}`, mapping]]);
  const warnings = !linked && !HOSTS[kind].queuesMessages ? programWarnings(code, given) : [];
  const records = [...new Set([linked?.requestRecord, linked?.replyRecord])]
    .filter(Boolean)
    .join(' in, and ');
  const found = records
    ? `It links to ${code}, with the COMMAREA ${records}${bothWays ? '' : ' back'}.`
    : undefined;
  const cannedFile = cannedFileOf(file);
  const section = linked ? 'programs' : 'transactions';
  const added = !isBuiltIn(section, code) && (await addCanned(cannedFile, section, code, canned));
  await writeFile(file, text);
  return { settings, request: example, canned: added ? cannedFile : undefined, inferred, found, warnings };
}

/** Scopes that name no known service or system. They are not errors, since a caller may be added before its service. */
function unknownNames(scopes: readonly string[], { services, systems }: Settings): string[] {
  return scopes.flatMap((scope) => {
    const [, kind, given] = /^(service|system):(.*)/.exec(scope) ?? [];
    if (given === undefined || given === '*') return [];
    const name = kind === 'system' ? given.toUpperCase() : given;
    const known = Object.keys(kind === 'system' ? systems : services);
    return known.includes(name) ? [] : [`no ${kind} ${name} is defined${suggestion(name, known)}`];
  });
}

/** The file gets only the key's hash, so the key that this returns is the one copy. */
export async function addCaller(
  files: Files,
  name: string,
  scopes: string[],
): Promise<{ key: string; warnings: string[] }> {
  const { settings } = await loadConfig(files, WITHOUT_SECRETS);
  const { key, apiKeySha256 } = newApiKey();
  await writeFile(
    files[0],
    (await prepare(files, ['security', 'callers', name], { apiKeySha256, scopes })).text,
  );
  return { key, warnings: unknownNames(scopes, settings) };
}
