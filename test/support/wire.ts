// Bytes from hex, and the generators and checks that the tests of the wire codecs share.
import fc from 'fast-check';
import { expect } from 'vitest';
import { CodecError } from '../../codecs/errors.js';

export const bytes = (hex: string) => Buffer.from(hex.replaceAll(' ', ''), 'hex');
export const hex = (buffer: Buffer) => buffer.toString('hex').toUpperCase();

export const anyBytes = (maxLength: number, minLength = 0) =>
  fc.uint8Array({ minLength, maxLength, size: 'max' }).map((array): Buffer => Buffer.from(array));
export const anyHex = (length: number) => anyBytes(length, length).map(hex);
export const anyName = (maxLength = 8) =>
  fc.string({ unit: fc.constantFrom(...'ABCXYZabc0189@#$.'), minLength: 1, maxLength });
export const u8 = fc.nat(0xff);
export const u16 = fc.nat(0xffff);

export function forAll<Value>(values: fc.Arbitrary<Value>, check: (value: Value) => void, numRuns = 300) {
  fc.assert(fc.property(values, check), { seed: 61, numRuns });
}

export function roundTrips<Value>(
  values: fc.Arbitrary<Value>,
  build: (value: any) => Buffer,
  parse: (built: Buffer) => any,
) {
  forAll(values, (value) => {
    expect(parse(build(value))).toMatchObject(value as object);
  });
}

/** One of the samples with a few bytes changed, and perhaps cut short. */
export function damaged(samples: Buffer[]) {
  const changes = fc.array(fc.tuple(fc.nat(), fc.oneof(u8, fc.constantFrom(0, 1, 0x7f, 0x80, 0xff))), {
    maxLength: 4,
  });
  return fc
    .tuple(fc.constantFrom(...samples), changes, fc.option(fc.nat(), { freq: 2 }))
    .map(([sample, edits, cut]) => {
      const copy = Buffer.from(sample);
      for (const [at, value] of edits) copy[at % copy.length] = value;
      return cut === null ? copy : copy.subarray(0, cut % copy.length);
    });
}

/** The `CodecError` that `run` throws, if it throws. Any other error fails the test. */
export function refusal(run: () => unknown): CodecError | undefined {
  try {
    run();
    return undefined;
  } catch (error) {
    if (error instanceof CodecError) return error;
    throw error;
  }
}

/** Damaged samples and noise give a value or a `CodecError`, and some give each. */
export function survivesDamage(samples: Buffer[], parse: (input: Buffer) => unknown, numRuns = 2000) {
  const outcomes = new Set<boolean>();
  const inputs = fc.oneof({ arbitrary: damaged(samples), weight: 4 }, { arbitrary: anyBytes(40), weight: 1 });
  forAll(inputs, (input) => void outcomes.add(refusal(() => parse(input)) === undefined), numRuns);
  expect(outcomes.size).toBe(2);
}

/** The stream whole, in two parts at every byte, and a byte at a time. */
export function* everyCut(stream: Buffer): Generator<Buffer[]> {
  for (let at = 0; at <= stream.length; at++) yield [stream.subarray(0, at), stream.subarray(at)];
  yield [...stream].map((byte) => Buffer.of(byte));
}
