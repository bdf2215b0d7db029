// Whole files, a chunk at a time. What came before a bad record is still written.
import { isUtf8 } from 'node:buffer';
import { parseExactJson } from '../../../codecs/copybook/index.js';
import { CodecError } from '../../../codecs/errors.js';
import { readChunks, writeChunk } from '../chunks.js';
import type { Converter } from './converter.js';
import type { Framing } from './framing.js';

const LINE_FEED = 0x0a;
const LONGEST_LINE = 128 * 1024 * 1024;
const FLUSH_BYTES = 64 * 1024;

/** Converts the record at `start` and returns the bytes that it took, or 0 if it needs more. */
type Step = (bytes: Buffer, start: number, isLast: boolean, output: Output) => number;

/** Gathers output in one buffer that is used again. */
class Output {
  #bytes = Buffer.allocUnsafe(4 * FLUSH_BYTES);
  length = 0;

  addLine(text: string): void {
    this.#reserve(3 * text.length + 1);
    this.length += this.#bytes.write(text, this.length);
    this.#bytes[this.length++] = LINE_FEED;
  }

  add(bytes: Buffer): void {
    this.#reserve(bytes.length);
    this.#bytes.set(bytes, this.length);
    this.length += bytes.length;
  }

  async flush(): Promise<void> {
    if (this.length > 0) await writeChunk(this.#bytes.subarray(0, this.length));
    this.length = 0;
  }

  #reserve(more: number): void {
    if (this.length + more > this.#bytes.length)
      this.#bytes = Buffer.concat([this.#bytes], 2 * (this.length + more));
  }
}

async function pump(
  file: string | undefined,
  step: Step,
  where: (count: number, offset: number) => string,
): Promise<void> {
  const output = new Output();
  let store = Buffer.alloc(0);
  let held = 0;
  let count = 0;
  let offset = 0;
  const drain = async (isLast: boolean): Promise<void> => {
    const bytes = store.subarray(0, held);
    let start = 0;
    try {
      for (let taken; start < held && (taken = step(bytes, start, isLast, output)) > 0; start += taken) {
        count++;
        if (output.length >= FLUSH_BYTES) await output.flush();
      }
    } catch (error) {
      if (!(error instanceof CodecError)) throw error;
      throw new CodecError(`${where(count + 1, offset + start)}: ${error.message}`);
    } finally {
      await output.flush();
    }
    store.copyWithin(0, start, held);
    held -= start;
    offset += start;
  };
  for await (const chunk of readChunks(file)) {
    if (held + chunk.length > store.length) store = Buffer.concat([store], 2 * (held + chunk.length));
    held += chunk.copy(store, held);
    await drain(false);
  }
  await drain(true);
}

/** `check` is shown the file's first bytes. */
export async function decodeFile(
  file: string | undefined,
  framing: Framing,
  check: (bytes: Buffer) => void,
): Promise<void> {
  let isChecked = false;
  const step: Step = (bytes, start, isLast, output) => {
    if (!isChecked) check(bytes);
    isChecked = true;
    const record = framing.read(bytes, start, isLast);
    if (record?.length === 0) throw new CodecError('the record has no bytes, so the next cannot be found');
    if (record) output.addLine(JSON.stringify(record.value));
    return record?.length ?? 0;
  };
  await pump(file, step, (count, offset) => `record ${count} (from byte ${offset} of the file)`);
  framing.end?.();
}

/** Why a line is not one JSON object, where the file's form is the cause. */
function misshapen(line: string): string | undefined {
  if (line.includes('\0')) return 'the file is UTF-16. Save it as UTF-8';
  if (line.startsWith('['))
    return "this is a JSON array, but encode takes one object on each line. jq -c '.[]' makes that";
  if (/\}\s*\r\s*\{/.test(line)) return 'the lines end in CR alone. Save the file with LF or CRLF';
  if (/\}[\s,]*\{/.test(line) && !line.includes('['))
    return 'the line has several objects, but encode takes one on each line';
  if (line.endsWith('},'))
    return 'the line ends in a comma, but encode takes one object on each line, with nothing between';
  if (!line.startsWith('{')) return 'encode takes one JSON object on each line';
  return line.endsWith('}') ? undefined : 'the object does not end on its line. jq -c . puts each on one';
}

function parseLine(line: string, bytes: Buffer): unknown {
  try {
    if (line.includes('\ufffd') && !isUtf8(bytes)) throw new CodecError('the line is not UTF-8');
    if (line.startsWith('[')) throw new CodecError('not an object');
    return parseExactJson(line);
  } catch (error) {
    const cause = error instanceof CodecError && !error.field && misshapen(line);
    throw cause ? new CodecError(`${error.message}: ${cause}`) : error;
  }
}

export function encodeFile(file: string | undefined, codec: Converter, framing: Framing): Promise<void> {
  let records = 0;
  let searched = 0;
  const step: Step = (bytes, start, isLast, output) => {
    const feed = bytes.indexOf(LINE_FEED, start + searched);
    searched = feed < 0 ? bytes.length - start : 0;
    if (searched > LONGEST_LINE) throw new CodecError(`the line is over ${LONGEST_LINE} bytes`);
    if (feed < 0 && !isLast) return 0;
    const end = feed < 0 ? bytes.length : feed + 1;
    // `trim` takes a byte order mark too.
    const line = bytes.toString('utf8', start, end).trim();
    if (line !== '' && line !== '\u001a') {
      output.add(framing.frame(codec.encode(parseLine(line, bytes.subarray(start, end)))));
      records++;
    }
    return end - start;
  };
  return pump(file, step, (line) => `record ${records + 1} (line ${line})`);
}
