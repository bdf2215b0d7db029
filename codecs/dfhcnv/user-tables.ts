// SRVERCP=USR and USRD: conversion by tables that the source itself holds.
import { SHIFT_IN, SHIFT_OUT } from '../ebcdic/table.js';
import { CodecError } from '../errors.js';
import type { Storage } from './storage.js';
import type { Translator, Translators } from './translator.js';

const TABLE_BYTES = 256;
const POINTER_BYTES = 4;
/** What a table gives for two bytes that are no character. */
const INVALID = 0xffff;
/** No PC code page starts a double-byte character lower. */
const FIRST_LEAD_BYTE = 0x81;
const ASCII_BLANK = 0x20;
const EBCDIC_BLANK = 0x40;

type DoubleTable = (first: number, second: number) => number;

function labelled({ bytes, symbols }: Storage, label: string, length: number): Buffer {
  const start = symbols.get(label);
  if (start === undefined) throw new CodecError(`the user table ${label} is missing`);
  const next = ['ASTOEB', 'EBTOAS', 'DBASTOEB', 'DBEBTOAS'].map((other) => symbols.get(other) ?? 0);
  const table = bytes.subarray(start, Math.min(...next.filter((address) => address > start), start + length));
  if (table.length === length) return table;
  throw new CodecError(`the user table ${label} has ${table.length} bytes, and needs ${length}`);
}

/** The first byte picks a pointer to two tables, in each of which the second byte picks a byte. */
function doubleTable(storage: Storage, label: string): DoubleTable {
  const pointers = labelled(storage, label, TABLE_BYTES * POINTER_BYTES);
  const pairs = Array.from({ length: TABLE_BYTES }, (_, first) => {
    const address = pointers.readUInt32BE(first * POINTER_BYTES);
    if (address === 0) return undefined;
    if (address + 2 * TABLE_BYTES <= storage.bytes.length) return storage.bytes.subarray(address);
    throw new CodecError(`pointer ${first} of ${label} does not lead to two tables of ${TABLE_BYTES} bytes`);
  });
  return (first, second) => {
    const pair = pairs[first];
    return pair ? (pair.readUInt8(second) << 8) | pair.readUInt8(TABLE_BYTES + second) : INVALID;
  };
}

function addShifts(bytes: Buffer, singles: Buffer, doubles: DoubleTable): Buffer {
  const output: number[] = [];
  let shifted = false;
  for (let at = 0; at < bytes.length; at++) {
    const [byte = 0, next] = [bytes[at], bytes[at + 1]];
    const code = byte >= FIRST_LEAD_BYTE && next !== undefined ? doubles(byte, next) : INVALID;
    if (shifted !== (code !== INVALID)) output.push(shifted ? SHIFT_IN : SHIFT_OUT);
    shifted = code !== INVALID;
    output.push(...(shifted ? [code >> 8, code & 0xff] : [singles.readUInt8(byte)]));
    if (shifted) at++;
  }
  return Buffer.from(shifted ? [...output, SHIFT_IN] : output);
}

function dropShifts(bytes: Buffer, singles: Buffer, graphic: (bytes: Buffer, at: number) => Buffer): Buffer {
  const output: number[] = [];
  let shifted = false;
  for (let at = 0; at < bytes.length; at++) {
    const byte = bytes.readUInt8(at);
    if (byte === SHIFT_OUT || byte === SHIFT_IN) shifted = byte === SHIFT_OUT;
    else output.push(...(shifted ? graphic(bytes, at++) : [singles.readUInt8(byte)]));
  }
  return Buffer.from(output);
}

function translator(
  storage: Storage,
  label: 'ASTOEB' | 'EBTOAS',
  double: boolean,
  substitute: boolean,
): Translator {
  const singles = labelled(storage, label, TABLE_BYTES);
  const doubles = double ? doubleTable(storage, `DB${label}`) : undefined;
  const graphic = (bytes: Buffer, at = 0): Buffer => {
    if (!doubles) throw new CodecError('double-byte text needs SRVERCP=USRD');
    const [first = 0, second] = [bytes[at], bytes[at + 1]];
    if (second === undefined) throw new CodecError('half of a double-byte character', { offset: at });
    const code = doubles(first, second);
    if (code !== INVALID || substitute) return Buffer.of(code >> 8, code & 0xff);
    throw new CodecError(`DB${label} marks this double-byte character as invalid`, { offset: at });
  };
  return {
    name: label,
    singles: Int16Array.from(singles),
    blank: label === 'ASTOEB' ? EBCDIC_BLANK : ASCII_BLANK,
    mixed: (bytes) =>
      label === 'ASTOEB'
        ? addShifts(bytes, singles, doubles ?? (() => INVALID))
        : dropShifts(bytes, singles, graphic),
    graphic,
  };
}

export function userTranslators(storage: Storage, double: boolean, substitute = false): Translators {
  return {
    toServer: translator(storage, 'ASTOEB', double, substitute),
    toClient: translator(storage, 'EBTOAS', double, substitute),
  };
}
