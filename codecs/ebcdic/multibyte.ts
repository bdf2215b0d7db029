// iconv-lite replaces what it cannot convert and does not say where. So it is asked about one character
// at a time, and its answers are kept.
import type iconv from 'iconv-lite';
import { CodecError } from '../errors.js';
import { hexOf } from '../hex.js';
import { EMPTY, REPLACEMENT, Scratch, unmappable, type DecodingStage, type Stage } from './stage.js';

const MOST_BYTES = 4;
/** Longer sequences are rare, and too many to keep. */
const KEPT_BYTES = 2;
const UNFINISHED = '';
const HIGH_SURROGATE = /^[\ud800-\udbff]$/;
const BROKEN = /\ufffd|\p{Surrogate}/u;

/** A page of iconv-lite with several bytes to a character and no shift state. */
export class MultibytePage {
  readonly #texts = new Map<number, string | null>();
  readonly #codes = new Map<string, Buffer | null>();

  constructor(
    readonly name: string,
    private readonly encoding: string,
    private readonly library: typeof iconv,
  ) {}

  /** The text of exactly these bytes: empty if more must follow, null if they are no character. */
  textOf(bytes: Buffer, start: number, length: number): string | null {
    if (length > KEPT_BYTES) return this.#decode(bytes.subarray(start, start + length));
    const key = (length << 16) | bytes.readUIntBE(start, length);
    let text = this.#texts.get(key);
    if (text === undefined)
      this.#texts.set(key, (text = this.#decode(bytes.subarray(start, start + length))));
    return text;
  }

  /** Null unless the bytes read back as the same character. */
  bytesOf(character: string): Buffer | null {
    let bytes = this.#codes.get(character);
    if (bytes !== undefined) return bytes;
    bytes = this.library.encode(character, this.encoding);
    if (this.library.decode(bytes, this.encoding, { stripBOM: false }) !== character) bytes = null;
    if (character.length === 1) this.#codes.set(character, bytes);
    return bytes;
  }

  #decode(bytes: Buffer): string | null {
    const text = this.library.getDecoder(this.encoding, { stripBOM: false }).write(bytes);
    if (text === UNFINISHED || HIGH_SURROGATE.test(text))
      return bytes.length < MOST_BYTES ? UNFINISHED : null;
    return BROKEN.test(text) && !this.bytesOf(REPLACEMENT)?.equals(bytes) ? null : text;
  }
}

export class MultibyteDecoder implements DecodingStage {
  #input = EMPTY;
  #start = 0;
  #taken = 0;
  #last = false;

  constructor(
    private readonly page: MultibytePage,
    private readonly substitute = false,
  ) {}

  convert(chunk: Buffer, last: boolean): Buffer {
    this.#input = Buffer.concat([this.#input.subarray(this.#taken), chunk]);
    this.#start += this.#taken;
    this.#last = last;
    let output = '';
    this.#taken = this.#walk((text) => (output += text));
    return Buffer.from(output);
  }

  inputOffset(at: number): number {
    let [written, found] = [0, 0];
    this.#walk((text, index) => {
      if (written <= at) found = index;
      written += Buffer.byteLength(text);
    });
    return this.#start + found;
  }

  /** Visits each whole character, and returns how many bytes they take. */
  #walk(visit: (text: string, index: number) => void): number {
    const input = this.#input;
    let index = 0;
    while (index < input.length) {
      let text: string | null = UNFINISHED;
      let length = 0;
      while (text === UNFINISHED && index + length < input.length)
        text = this.page.textOf(input, index, ++length);
      if (text === UNFINISHED && !this.#last) break;
      if (!text)
        [text, length] = [this.#fault(index, length), Math.min(length, this.page.bytesOf(' ')?.length ?? 1)];
      if (text !== '\ufeff' || this.#start + index > 0) visit(text, index);
      index += length;
    }
    return index;
  }

  #fault(index: number, length: number): string {
    if (this.substitute) return REPLACEMENT;
    const digits = hexOf(this.#input.readUIntBE(index, length), 2 * length);
    throw new CodecError(`${this.page.name} has no character X'${digits}'`, { offset: this.#start + index });
  }
}

export class MultibyteEncoder implements Stage {
  readonly #scratch = new Scratch();
  #offset = 0;

  constructor(
    private readonly page: MultibytePage,
    private readonly substitute = false,
  ) {}

  convert(chunk: Buffer): Buffer {
    const output = this.#scratch.reserve(chunk.length * MOST_BYTES);
    const text = chunk.toString();
    let written = 0;
    for (const character of text) {
      const bytes = this.page.bytesOf(character) ?? (this.substitute ? this.page.bytesOf('\x1a') : null);
      if (!bytes) {
        throw unmappable(
          character.codePointAt(0) ?? 0,
          this.page.name,
          this.#offset + chunk.indexOf(character),
        );
      }
      for (const byte of bytes) output[written++] = byte;
    }
    this.#offset += chunk.length;
    return output.subarray(0, written);
  }
}
