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
import { codePage, type CodePageOptions } from '../../../codecs/ebcdic/index.js';
import { readCopybook } from '../../services/mapping/copybook-file.js';
import { describedLength, fixedLength, ownLength, type Framing } from '../copybook/framing.js';
import { layoutJson, layoutTable } from '../copybook/layout.js';
import { decodeFile, encodeFile } from '../copybook/streams.js';
import { readInput } from '../input.js';
import { wholeNumber } from '../whole-number.js';

interface Options extends CodePageOptions, RecordOptions {
  ccsid: string;
  record?: string;
  replacing?: Record<string, string>;
  copyPath?: string[];
  decimalComma?: boolean;
  json?: boolean;
  for?: Direction;
  recordLength?: number;
  rdw?: boolean;
}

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

function chosenRecords({ copybook, options }: Loaded): RecordLayout[] {
  return options.record === undefined ? copybook.records() : [copybook.record(options.record)];
}

function framingFor(codec: RecordCodec, { rdw, recordLength }: Options): Framing {
  if (rdw) return describedLength(codec);
  if (recordLength === undefined) return ownLength(codec);
  let warned = false;
  return fixedLength(codec, recordLength, () => {
    if (!warned)
      console.error(
        `lu61: warning: what lies past byte ${codec.layout.maxLength} is taken as padding, and is not blank`,
      );
    warned = true;
  });
}

async function convert(direction: Direction, source: string, file: string, given: Options): Promise<void> {
  if (source === '-' && file === '-')
    throw new Error('the copybook and the data cannot both be standard input');
  const { copybook, options } = await load(source, given);
  const codec = new RecordCodec(copybook.record(options.record), options).prepare(direction);
  const framing = framingFor(codec, options);
  await (direction === 'decode' ? decodeFile(file, framing) : encodeFile(file, codec, framing));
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

function subcommand(parent: Command, name: string, description: string): Command {
  return parent
    .command(name)
    .description(description)
    .argument('<copybook>', 'a copybook or a whole program; - for standard input')
    .option('--record <name>', 'the level 01 to use')
    .option('--ccsid <page>', 'the code page of the data, and of a copybook that is still in EBCDIC', '37')
    .option('--replacing <old=new>', 'as COPY … REPLACING, such as :TAG:=WS; may be repeated', addReplacement)
    .option('--copy-path <directory>', 'where COPY looks too; may be repeated', (one, all: string[] = []) => [
      ...all,
      one,
    ])
    .option('--decimal-comma', 'DECIMAL-POINT IS COMMA');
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
    .option('--swap-newline', "X'15' is the line feed, and not X'25'")
    .option('--substitute', 'put a substitute for a character that cannot be converted')
    .action((source: string, file: string, options: Options) => convert(direction, source, file, options));
}

function defineDescription(
  parent: Command,
  name: string,
  description: string,
  write: (loaded: Loaded) => string,
): void {
  withJsonOptions(subcommand(parent, name, description))
    .addOption(choice('--for <direction>', 'what decode gives, or what encode takes', ['decode', 'encode']))
    .action(async (source: string, options: Options) => console.log(write(await load(source, options))));
}

export function define(command: Command): void {
  command.description('read COBOL copybooks, and convert their records to and from JSON');
  subcommand(command, 'layout', 'show offsets and lengths')
    .option('--json', 'as JSON')
    .action(async (source: string, options: Options) => {
      const layouts = chosenRecords(await load(source, options));
      console.log(options.json ? JSON.stringify(layoutJson(layouts)) : layouts.map(layoutTable).join('\n\n'));
    });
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
