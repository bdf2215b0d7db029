import { createRequire } from 'node:module';
import type iconv from 'iconv-lite';
import { CodecError } from '../errors.js';
import { findCcsid, plainName } from './ccsids.js';
import { TableDecoder } from './decoder.js';
import { TableEncoder } from './encoder.js';
import { codePage, type CodePageOptions } from './index.js';
import { MultibyteDecoder, MultibyteEncoder, MultibytePage } from './multibyte.js';
import { REPLACEMENT, type DecodingStage, type Stage } from './stage.js';
import { Table } from './table.js';
import { Utf8Decoder } from './utf8.js';

/** Any encoding that text can be converted from or to: a host page, a PC page or Unicode. */
export interface Charset {
  name: string;
  /** `graphic` is double-byte text without shifts. */
  decoder(graphic?: boolean): DecodingStage;
  encoder(graphic?: boolean): Stage;
}

/** iconv-lite's names for the CCSIDs, and CICS's short names, that it does not know by number. */
const PC_NAMES = new Map(
  Object.entries({
    ...{ 367: 'ascii', 819: 'iso-8859-1', 912: 'iso-8859-2', 915: 'iso-8859-5', 1089: 'iso-8859-6' },
    ...{ 813: 'iso-8859-7', 4909: 'iso-8859-7', 916: 'iso-8859-8', 920: 'iso-8859-9', 921: 'iso-8859-13' },
    ...{ 923: 'iso-8859-15', 9066: 'cp874', 9447: 'cp1255', 9448: 'cp1256', 9449: 'cp1257' },
    ...{ 5346: 'cp1250', 5347: 'cp1251', 5348: 'cp1252', 5349: 'cp1253', 5350: 'cp1254', 5351: 'cp1255' },
    ...{ 5352: 'cp1256', 5353: 'cp1257', 5354: 'cp1258', 943: 'shift_jis', 954: 'euc-jp', 5050: 'euc-jp' },
    ...{ 970: 'euc-kr', 1363: 'cp949', 1383: 'gb2312', 1386: 'gbk', 5488: 'gb18030', 1370: 'cp950' },
    ...{ 1200: 'utf-16be', 1202: 'utf-16le', 1208: 'utf-8' },
  }),
);
const WIDE_UNICODE = /^utf(16|32)[bl]e$/;

function pcEncoding(name: string): string {
  const plain = plainName(name);
  const number = /^(?:ibm|cp|ccsid)?0*(\d+)$/.exec(plain)?.[1];
  if (number === undefined) return plain;
  return PC_NAMES.get(number) ?? (number.startsWith('8859') ? `iso${number}` : `cp${number}`);
}

function tableCharset(table: Table, substitute: boolean): Charset {
  return {
    name: table.name,
    decoder: (graphic) => new TableDecoder(table, { substitute, graphic }),
    encoder: (graphic) => new TableEncoder(table, { substitute, graphic }),
  };
}

function iconvCharset(name: string, encoding: string, substitute: boolean): Charset {
  // Loaded here, so that a conversion between EBCDIC and UTF-8 does not wait for it.
  const library = createRequire(import.meta.url)('iconv-lite') as typeof iconv;
  const codec = library.encodingExists(encoding) ? library.getCodec(encoding) : {};
  if ('decodeBuf' in codec) {
    const characters = library.decode(Buffer.from([...Array(256).keys()]), encoding);
    const texts = [...characters].map((text) => (text === REPLACEMENT ? undefined : text));
    return tableCharset(new Table(name, false, { texts, decodeOnly: [], encodeOnly: [] }), substitute);
  }
  if ('decodeTables' in codec || WIDE_UNICODE.test(plainName(encoding))) {
    const page = new MultibytePage(name, encoding, library);
    return {
      name,
      decoder: () => new MultibyteDecoder(page, substitute),
      encoder: () => new MultibyteEncoder(page, substitute),
    };
  }
  const advice = WIDE_UNICODE.test(`${encoding}le`) ? `; give the byte order, as in ${name}le` : '';
  throw new CodecError(`${JSON.stringify(name)} is not a known code page${advice}`);
}

export function charset(page: number | string, options: CodePageOptions = {}): Charset {
  const { substitute = false } = options;
  if (findCcsid(page) !== undefined) return tableCharset(codePage(page, options).table, substitute);
  const name = String(page);
  const encoding = pcEncoding(name);
  if (plainName(encoding) !== 'utf8') return iconvCharset(name, encoding, substitute);
  return {
    name: 'UTF-8',
    decoder: () => new Utf8Decoder(substitute),
    encoder: () => ({ convert: (chunk) => chunk }),
  };
}
