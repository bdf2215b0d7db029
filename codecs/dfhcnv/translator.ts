import { charset, type Charset } from '../ebcdic/charset.js';
import { codePage, type CodePageOptions } from '../ebcdic/index.js';
import { NONE } from '../ebcdic/table.js';
import { CodecError } from '../errors.js';

/** Converts text in one direction. A fault's offset counts from the start of the bytes given. */
export interface Translator {
  /** For messages, such as `437 to CCSID 37`. */
  name: string;
  /** What each single-byte character becomes, or -1. */
  singles: Int16Array;
  /** The byte that pads the result. */
  blank: number;
  /** Single- and double-byte characters, with shifts on the EBCDIC side. */
  mixed(bytes: Buffer): Buffer;
  /** One double-byte character. */
  graphic(bytes: Buffer): Buffer;
}

export interface Translators {
  toServer: Translator;
  toClient: Translator;
}

interface Side {
  name: string;
  decode(bytes: Buffer, graphic: boolean): string;
  encode(text: string, graphic: boolean): Buffer;
}

const JAPANESE_CLIENTS = /^0*(932|943|954|5050)$|^EUCJP$/i;
/** iconv-lite reads Japanese as Microsoft does. IBM reads the same bytes as the second row. */
const MICROSOFT_READING = '\\~\uff5e\uff0d\u2225\u2015\uffe4';
const IBM_READING = '\u00a5\u203e\u301c\u2212\u2016\u2014\u00a6';

function respell(text: string, from: string, to: string): string {
  return [...text].map((character) => to[from.indexOf(character)] ?? character).join('');
}

function sideOf(page: Charset): Side {
  return {
    name: page.name,
    decode: (bytes, graphic) => page.decoder(graphic).convert(bytes, true).toString(),
    encode(text, graphic) {
      try {
        return page.encoder(graphic).convert(Buffer.from(text), true);
      } catch (error) {
        // Its offset counts UTF-8, which the user never sees.
        throw error instanceof CodecError ? new CodecError(error.reason) : error;
      }
    },
  };
}

function clientSide(name: string, options: CodePageOptions): Side {
  const side = sideOf(charset(name, options));
  if (!JAPANESE_CLIENTS.test(name)) return side;
  return {
    name,
    decode: (bytes, graphic) => respell(side.decode(bytes, graphic), MICROSOFT_READING, IBM_READING),
    encode: (text, graphic) => side.encode(respell(text, IBM_READING, MICROSOFT_READING), graphic),
  };
}

function between(from: Side, to: Side, substitute: boolean): Translator {
  const convert = (bytes: Buffer, graphic: boolean): Buffer =>
    to.encode(from.decode(bytes, graphic), graphic);
  const fallback = substitute ? to.encode('\x1a', false).readUInt8() : NONE;
  const single = (byte: number): number => {
    try {
      const result = convert(Buffer.of(byte), false);
      return result.length === 1 ? result.readUInt8() : fallback;
    } catch (error) {
      if (error instanceof CodecError) return fallback;
      throw error;
    }
  };
  return {
    name: `${from.name} to ${to.name}`,
    singles: Int16Array.from({ length: 256 }, (_, byte) => single(byte)),
    blank: to.encode(' ', false).readUInt8(),
    mixed: (bytes) => convert(bytes, false),
    graphic(bytes) {
      // PC programs pad a double-byte field with single-byte blanks.
      const text = from.decode(bytes, true).replace('  ', '\u3000');
      const result = to.encode(text, true);
      if (result.length === 2 && text !== '\ufffd\ufffd') return result;
      if (substitute) return to.encode('\uff1f', true);
      throw new CodecError(`not a double-byte character in both ${from.name} and ${to.name}`);
    },
  };
}

export function pageTranslators(client: string, server: string, options: CodePageOptions): Translators {
  const [near, far] = [clientSide(client, options), sideOf(charset(codePage(server).ccsid, options))];
  const { substitute = false } = options;
  return { toServer: between(near, far, substitute), toClient: between(far, near, substitute) };
}
