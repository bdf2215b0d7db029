import { InvalidArgumentError, Option, type Command } from 'commander';
import { SCHEMA_DIALECT } from '../../../codecs/copybook/describe/schema.js';
import {
  RecordCodec,
  recordSchema,
  recordTypes,
  type Copybook,
  type Direction,
  type RecordLayout,
  type RecordOptions,
} from '../../../codecs/copybook/index.js';
import { LIMITS } from '../../../codecs/copybook/limits.js';
import type { Inference } from '../../../codecs/copybook/layout/field.js';
import { BLANK } from '../../../codecs/copybook/values/scalar.js';
import { codePage, type CodePageOptions } from '../../../codecs/ebcdic/index.js';
import { readCopybook } from '../../core/copybook-file.js';
import type { SourceSettings } from '../../core/copybook-settings.js';
import { byRules, inAscii, type Converter, type RecordRule } from '../copybook/converter.js';
import { checkData } from '../copybook/data-checks.js';
import {
  describedLength,
  fixedLength,
  inBlocks,
  lineByLine,
  ownLength,
  type Framing,
} from '../copybook/framing.js';
import { inferencesOf, layoutJson, layoutTable } from '../copybook/layout.js';
import { withFlags, withSourceOptions } from '../copybook/source-options.js';
import { decodeFile, encodeFile } from '../copybook/streams.js';
import { readInput } from '../input.js';
import { wholeNumber } from '../whole-number.js';

interface Options extends CodePageOptions, RecordOptions, SourceSettings {
  ccsid: string;
  record?: string;
  replacing?: Record<string, string>;
  recordWhen?: RecordRule[];
  json?: boolean;
  for?: Direction;
  recordLength?: number;
  rdw?: boolean;
  bdw?: boolean;
  lines?: boolean;
}

const ASCII_BLANK = 0x20;

interface Loaded {
  copybook: Copybook;
  options: Options;
}

async function load(file: string, given: Options): Promise<Loaded> {
  const { ccsid, swapNewline, substitute } = given;
  const options = { ...given, page: codePage(ccsid, { swapNewline, substitute }) };
  const copybook =
    file === '-' ? readCopybook('stdin', options, await readInput()) : readCopybook(file, options);
  return { copybook, options };
}

function warn(text: string): void {
  console.error(`lu61: warning: ${withFlags(text)}`);
}

function warnOfDoubts(
  layouts: RecordLayout[],
  inferred = ({ inferences = [] }: RecordLayout): Inference[] => inferences,
): void {
  const doubts = layouts.flatMap((layout) =>
    inferred(layout).flatMap(({ doubt }) => (doubt ? `${layout.name}: ${doubt}` : [])),
  );
  for (const doubt of new Set(doubts)) warn(doubt);
}

function chosenRecords({ copybook, options }: Loaded): RecordLayout[] {
  return options.record === undefined ? copybook.records() : [copybook.record(options.record)];
}

function framingFor(codec: Converter, { rdw, bdw, lines, ascii, recordLength }: Options): Framing {
  if (bdw) return inBlocks(describedLength(codec));
  if (rdw) return describedLength(codec);
  if (lines) return lineByLine(codec);
  if (recordLength === undefined) return ownLength(codec);
  let warned = false;
  return fixedLength(codec, recordLength, ascii ? ASCII_BLANK : BLANK, () => {
    if (!warned) warn(`what lies past byte ${codec.layout.maxLength} is taken as padding, and is not blank`);
    warned = true;
  });
}

function recordsInFile({ copybook, options: { record, recordWhen } }: Loaded): RecordLayout[] {
  if (recordWhen) return recordWhen.map((rule) => copybook.record(rule.record));
  try {
    return [copybook.record(record)];
  } catch (error) {
    if (error instanceof Error && error.message.includes('has several records')) {
      error.message += '. Give --record, or --record-when for each type in a file of several';
    }
    throw error;
  }
}

async function convert(direction: Direction, source: string, file: string, given: Options): Promise<void> {
  if (source === '-' && file === '-')
    throw new Error('the copybook and the data cannot both be standard input');
  if (given.lines && !given.ascii) throw new Error('--lines is for ASCII data: give --ascii too');
  const loaded = await load(source, given);
  const layouts = recordsInFile(loaded);
  warnOfDoubts(layouts);
  // ASCII records are translated to CCSID 37, whatever code page the copybook is in.
  const options = given.ascii
    ? { ...loaded.options, page: codePage(37, { substitute: given.substitute }) }
    : loaded.options;
  const inner = options.recordWhen
    ? byRules(loaded.copybook, options.recordWhen, options)
    : new RecordCodec(layouts[0] as RecordLayout, options).prepare(direction);
  const codec = options.ascii ? inAscii(inner) : inner;
  const framing = framingFor(codec, options);
  if (direction === 'encode') return encodeFile(file, codec, framing);
  return decodeFile(file, framing, (bytes) => checkData(bytes, layouts, options).forEach(warn));
}

function addRule(text: string, earlier: RecordRule[] = []): RecordRule[] {
  const [, record, field, value] = /^([^:=]+)(?::([^=]+)=(.*))?$/s.exec(text) ?? [];
  if (record === undefined) throw new InvalidArgumentError('Write it as RECORD:FIELD=VALUE.');
  return [...earlier, { record, field, value }];
}

function schemaDocument(loaded: Loaded): object {
  const { options } = loaded;
  const schemas = chosenRecords(loaded).map((layout) => recordSchema(layout, options, options.for));
  return { $schema: SCHEMA_DIALECT, ...(schemas.length === 1 ? schemas[0] : { anyOf: schemas }) };
}

function addReplacement(text: string, earlier: Record<string, string> = {}): Record<string, string> {
  const [, from, to] = /^==(.+?)==\s*(?:BY|=)\s*(==.*==)$/is.exec(text) ?? /^([^=]+)=(.*)$/s.exec(text) ?? [];
  if (from === undefined || to === undefined) throw new InvalidArgumentError('Write it as OLD=NEW.');
  return { ...earlier, [from]: to };
}

function choice(flags: string, description: string, words: [string, ...string[]]): Option {
  return new Option(flags, description).choices(words).default(words[0]);
}

/** An action whose errors name options, not the keys of a service. */
function action<Args extends unknown[]>(
  run: (...args: Args) => Promise<void>,
): (...args: Args) => Promise<void> {
  return (...args) =>
    run(...args).catch((error: unknown) => {
      if (error instanceof Error) error.message = withFlags(error.message);
      throw error;
    });
}

function subcommand(parent: Command, name: string, description: string): Command {
  return withSourceOptions(parent.command(name))
    .description(description)
    .argument('<copybook>', 'a COBOL copybook, a PL/I include or a whole program; - for standard input')
    .option('--record <name>', 'the level 01 to use')
    .option('--ccsid <page>', 'the code page of the data, and of a copybook that is still in EBCDIC', '37')
    .option(
      '--replacing <old=new>',
      'as COPY … REPLACING, such as :TAG:=WS; may be repeated',
      addReplacement,
    );
}

function withJsonOptions(command: Command): Command {
  return command
    .option('--camel-case', 'keys such as lastName in place of LAST-NAME')
    .addOption(
      choice('--unset-numbers <as>', 'for a number that is all blanks, low-values or high-values', [
        'refuse',
        'null',
        'zero',
      ]),
    )
    .addOption(
      choice('--null-values <as>', 'default: a null to encode is as if left out', ['refuse', 'default']),
    )
    .addOption(
      choice('--binary-range <limit>', 'what limits a COMP value on encode', ['picture', 'storage']),
    );
}

function defineConversion(parent: Command, direction: Direction, description: string): Command {
  return withJsonOptions(subcommand(parent, direction, description))
    .argument('[file]', 'the data', '-')
    .option(
      '--record-length <bytes>',
      'every record is padded to this length',
      wholeNumber(1, LIMITS.recordBytes),
    )
    .addOption(new Option('--rdw', 'every record follows a record descriptor word').conflicts('recordLength'))
    .addOption(
      new Option('--bdw', 'records with descriptor words are in blocks, which have them too').conflicts(
        'recordLength',
      ),
    )
    .option('--no-bdw', 'there are no blocks, though the file begins as if there were')
    .addOption(
      new Option('--lines', 'with --ascii: every record is a line').conflicts(['recordLength', 'rdw']),
    )
    .option('--ascii', 'the data is ASCII (Latin-1), not EBCDIC')
    .addOption(
      choice('--ascii-signs <as>', 'how encode writes a signed digit: pc has p to y for minus, host } to R', [
        'pc',
        'host',
      ]),
    )
    .addOption(
      new Option(
        '--record-when <record:field=value>',
        'for a file of several record types; may be repeated. A bare RECORD takes the rest',
      )
        .argParser(addRule)
        .conflicts('record'),
    )
    .addOption(
      choice('--leading-blanks <as>', 'for blanks before the digits of a zoned number', ['refuse', 'zero']),
    )
    .addOption(
      new Option('--tables <room>', 'full: a table with DEPENDING ON always takes its greatest size').choices(
        ['present', 'full'],
      ),
    )
    .option('--swap-newline', "X'15' is the line feed, and not X'25'")
    .option('--substitute', 'put a substitute for a character that cannot be converted')
    .action(
      action((source: string, file: string, options: Options & { asciiSigns: Options['ascii'] }) =>
        convert(direction, source, file, { ...options, ascii: options.ascii && options.asciiSigns }),
      ),
    );
}

function defineDescription(
  parent: Command,
  name: string,
  description: string,
  write: (loaded: Loaded) => string,
): void {
  withJsonOptions(subcommand(parent, name, description))
    .addOption(choice('--for <direction>', 'what decode gives, or what encode takes', ['decode', 'encode']))
    .action(
      action(async (source: string, options: Options) => {
        const loaded = await load(source, options);
        warnOfDoubts(chosenRecords(loaded));
        console.log(write(loaded));
      }),
    );
}

export function define(command: Command): void {
  command.description('read COBOL copybooks and PL/I includes, and convert their records to and from JSON');
  subcommand(command, 'layout', 'show offsets and lengths')
    .option('--json', 'as JSON')
    .action(
      action(async (source: string, options: Options) => {
        const layouts = chosenRecords(await load(source, options));
        warnOfDoubts(layouts, inferencesOf);
        console.log(
          options.json ? JSON.stringify(layoutJson(layouts)) : layouts.map(layoutTable).join('\n\n'),
        );
      }),
    );
  defineConversion(command, 'decode', 'records to JSON Lines').addOption(
    choice('--low-values <action>', 'for low-values at the end of text', ['keep', 'trim']),
  );
  defineConversion(command, 'encode', 'JSON Lines to records').addOption(
    choice('--extra-decimals <action>', 'for more decimal places than the picture has', ['refuse', 'round']),
  );
  defineDescription(command, 'schema', 'write JSON Schema', (loaded) =>
    JSON.stringify(schemaDocument(loaded), null, 2),
  );
  defineDescription(command, 'types', 'write TypeScript types', (loaded) =>
    recordTypes(chosenRecords(loaded), loaded.options, loaded.options.for).trimEnd(),
  );
}
