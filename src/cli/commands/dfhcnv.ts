import { Option, type Command } from 'commander';
import {
  dfhcnvConversion,
  parseDfhcnv,
  RESOURCE_TYPES,
  type ConversionOptions,
} from '../../../codecs/dfhcnv/index.js';
import { CodecError } from '../../../codecs/errors.js';
import { readChunks, writeChunk } from '../chunks.js';
import { readInput } from '../input.js';
import { table } from '../table.js';
import { wholeNumber } from '../whole-number.js';

interface Options extends ConversionOptions {
  to: 'server' | 'client';
  ccsid?: string;
  recordLength?: number;
}

type Convert = (message: Buffer) => Buffer;

const MOST_RECORD_BYTES = 2 ** 24;

async function convertRecords(file: string | undefined, length: number, convert: Convert): Promise<void> {
  let held = Buffer.alloc(0);
  let done = 0;
  for await (const chunk of readChunks(file)) {
    held = Buffer.concat([held, chunk]);
    const records: Buffer[] = [];
    try {
      for (; held.length >= length; held = held.subarray(length), done++)
        records.push(convert(held.subarray(0, length)));
    } catch (error) {
      throw error instanceof CodecError ? new CodecError(`record ${done + 1}: ${error.message}`) : error;
    } finally {
      await writeChunk(Buffer.concat(records));
    }
  }
  if (held.length > 0) throw new CodecError(`record ${done + 1} has only ${held.length} of ${length} bytes`);
}

async function apply(tableFile: string, file: string | undefined, options: Options): Promise<void> {
  const parsed = parseDfhcnv(await readInput(tableFile), tableFile);
  const conversion = dfhcnvConversion(parsed, { ...options, systemCcsid: options.ccsid });
  const convert = options.to === 'server' ? conversion.toServer : conversion.toClient;
  if (options.recordLength) await convertRecords(file, options.recordLength, convert);
  else await writeChunk(convert(await readInput(file)));
}

async function list(tableFile: string): Promise<void> {
  const { entries } = parseDfhcnv(await readInput(tableFile), tableFile);
  const rows = entries.map(({ type, name, prefix = '', client, server, templates, key, line }) =>
    [type, name ?? `${prefix}*`, client, server, `${templates.length}${key ? ' + key' : ''}`, line].map(
      String,
    ),
  );
  console.log(table([['TYPE', 'NAME', 'CLIENT', 'SERVER', 'TEMPLATES', 'LINE'], ...rows]));
}

export function define(command: Command): void {
  command.description("use a CICS conversion table's source");
  command
    .command('list')
    .description('check a table and list its entries')
    .argument('<table>', 'the DFHCNV macro source')
    .action(list);
  command
    .command('apply')
    .description('convert a message field by field, as an entry of the table says')
    .argument('<table>', 'the DFHCNV macro source')
    .argument('[file]', 'the message; standard input if left out or -')
    .addOption(new Option('--to <side>', 'the direction').choices(['server', 'client']).makeOptionMandatory())
    .option('--name <name>', 'the resource, unless the table has only one entry')
    .addOption(new Option('--type <type>', 'its RTYPE, where the name is not enough').choices(RESOURCE_TYPES))
    .option('--key', "convert a file's key, not its record")
    .option(
      '--record-length <bytes>',
      'the input is many records of this length',
      wholeNumber(1, MOST_RECORD_BYTES),
    )
    .option('--client <page>', "the client's code page, in place of CLINTCP")
    .option('--ccsid <page>', 'what SRVERCP=SYSDEF stands for (default: 37)')
    .option('--swap-newline', "EBCDIC X'15' is the line feed, and not X'25'")
    .option('--substitute', 'put a substitute for what cannot be converted, rather than stop')
    .option('--keep-user-data', 'pass USERDATA fields unchanged, rather than refuse the entry')
    .action(apply);
}
