import type { Command } from 'commander';
import { CodecError } from '../../../codecs/errors.js';
import { attachHeader, buildHeaders, parseHeaders, type Names } from '../../../codecs/fmh/index.js';
import { toHex } from '../../../codecs/hex.js';
import { count } from '../../trace/description.js';
import { describeHeader } from '../../trace/lu61-words.js';
import { readInput } from '../input.js';

type BuildOptions = Names & Partial<Record<'iutype' | 'datastr' | 'recfm', string>>;

function build({ iutype, datastr, recfm, ...names }: BuildOptions): void {
  const number = (text: string | undefined, field: string): number | undefined => {
    if (text === undefined || /^(\d+|0x[\da-f]+)$/i.test(text))
      return text === undefined ? text : Number(text);
    throw new CodecError(`must be a number, not ${JSON.stringify(text)}`, { field });
  };
  const numbers = {
    iutype: number(iutype, 'iutype'),
    datastr: number(datastr, 'datastr'),
    recfm: number(recfm, 'recfm'),
  };
  console.log(toHex(buildHeaders([attachHeader({ ...names, ...numbers })])));
}

/** Hex as traces and manuals print it: with blanks or colons, or as X'..'. */
function readHex(text: string): Buffer {
  const digits = text.trim().replace(/^0x|^x'|'$|[\s:]/gi, '');
  const stranger = /[^\da-f]/iu.exec(digits);
  if (stranger) throw new CodecError(`${JSON.stringify(stranger[0])} is not a hex digit`);
  if (digits.length % 2 !== 0) throw new CodecError('the hex has an odd number of digits');
  return Buffer.from(digits, 'hex');
}

async function parse(words: string[], { json }: { json?: boolean }): Promise<void> {
  const text = words.join(' ');
  const bytes = readHex(text === '-' ? (await readInput()).toString() : text);
  let parsed;
  try {
    parsed = parseHeaders(bytes);
  } catch (error) {
    if (!(error instanceof CodecError)) throw error;
    throw new CodecError(`${error.message} (sense ${error.sense})`);
  }
  const { headers, length } = parsed;
  if (json) {
    const plain = headers.map((header) =>
      header.kind === 'opaque' ? { ...header, bytes: toHex(header.bytes) } : header,
    );
    return console.log(JSON.stringify(plain));
  }
  for (const header of headers) console.log(describeHeader(header));
  if (length < bytes.length) console.log(`then ${count(bytes.length - length, 'byte')} of data`);
}

export function define(command: Command): void {
  command.description('build and read LU6.1 function management headers');
  command
    .command('build')
    .description('print an ATTACH header in hex; the options are those of BUILD ATTACH')
    .option('--process <name>', 'IMS: ISCEDT, BASICEDT or an MFS MID; CICS: the transaction')
    .option('--resource <name>', 'the IMS transaction code or LTERM')
    .option('--rprocess <name>', 'the process name for the reply')
    .option('--rresource <name>', 'the resource name for the reply')
    .option('--queue <name>', 'the queue, or the id of a demand-paged message')
    .option('--iutype <n>', '1: the message is one chain (the default); 0: several')
    .option('--datastr <n>', '0 (the default) to 3, for IMS components 1 to 4')
    .option('--recfm <n>', '1: VLVB (the default); 4: chain of RUs')
    .action(build);
  command
    .command('parse')
    .description('decode the headers at the start of a chain')
    .argument('<hex...>', 'the bytes; - reads them from standard input')
    .option('--json', 'an array with an object for each header')
    .action(parse);
}
