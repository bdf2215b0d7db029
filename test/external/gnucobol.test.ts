// Seeded random copybooks, laid out and filled by GnuCOBOL. LU61_COBOL_SEEDS=5000 runs more.
//
// GnuCOBOL works in ASCII and keeps COMP-5 in the machine's byte order, so those are converted here.
import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { endianness } from 'node:os';
import path from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { parseCopybook, RecordCodec } from '../../codecs/copybook/index.js';
import { descendants } from '../../codecs/copybook/layout/field.js';
import { codePage } from '../../codecs/ebcdic/index.js';
import { scratchDirectory } from '../support/files.js';
import { dice } from '../support/dice.js';
import { randomRecord, type Item } from '../support/random-record.js';

const SEEDS = Number(process.env.LU61_COBOL_SEEDS ?? 300);
const PER_PROGRAM = 100;
const scratch = scratchDirectory();
afterAll(scratch.remove);

type Sample = ReturnType<typeof randomRecord>;

const named = (item: Item, subscripts: number[]) =>
  subscripts.length > 0 ? `${item.name}(${subscripts.join(' ')})` : item.name;

/** Every item, in its first occurrence. */
function everyItem(item: Item, outer: number[] = []): [Item, string][] {
  const subscripts = item.count === undefined ? outer : [...outer, 1];
  return [[item, named(item, subscripts)], ...item.children.flatMap((child) => everyItem(child, subscripts))];
}

/** Every occurrence of an elementary item that has a value. */
function leaves(item: Item, value: any, outer: number[] = []): { item: Item; name: string; value: any }[] {
  const occurrences = item.count === undefined ? [value] : (value as any[]);
  return occurrences.flatMap((each, index) => {
    const subscripts = item.count === undefined ? outer : [...outer, index + 1];
    if (item.form) return [{ item, name: named(item, subscripts), value: each }];
    return item.children.flatMap((child) =>
      child.unused ? [] : leaves(child, each[child.name], subscripts),
    );
  });
}

/** Prints where each item is with the tables full, then where each value went, then the record. */
function statements({ root, value }: Sample): string[] {
  const items = everyItem(root);
  const locate = (name: string) =>
    `SET HERE TO ADDRESS OF ${name} MOVE LENGTH OF ${name} TO BYTES PERFORM SHOW`;
  const tables = items.map(([item]) => item).filter(({ counter }) => counter);
  const filled = leaves(root, value);
  const literal = ({ item, value }: (typeof filled)[number]) =>
    item.clauses.includes('PIC X')
      ? `"${item.clauses.includes('JUST') ? value.trimStart() || ' ' : value || ' '}"`
      : value;
  return [
    `SET BASE TO ADDRESS OF ${root.name}`,
    ...tables.map(({ counter, clauses }) => `MOVE ${/0 TO (\d+)/.exec(clauses)?.[1]} TO ${counter?.name}`),
    ...items.map(([, name]) => locate(name)),
    `MOVE LENGTH OF ${root.name} TO LONGEST`,
    ...filled.map((leaf) => `MOVE ${literal(leaf)} TO ${leaf.name} ${locate(leaf.name)}`),
    'SET ADDRESS OF STORED TO BASE DISPLAY STORED(1:LONGEST)',
  ];
}

function runCobol(samples: Sample[]): string {
  const program = `IDENTIFICATION DIVISION. PROGRAM-ID. SAMPLES. DATA DIVISION. WORKING-STORAGE SECTION.
    01 BASE POINTER. 01 BASE-N REDEFINES BASE PIC 9(18) COMP-5.
    01 HERE POINTER. 01 HERE-N REDEFINES HERE PIC 9(18) COMP-5.
    01 DISTANCE PIC 9(6). 01 BYTES PIC 9(6). 01 LONGEST PIC 9(6).
    ${samples.map(({ copybook }) => copybook).join('\n')}
    LINKAGE SECTION. 01 STORED PIC X(100000).
    PROCEDURE DIVISION.
    ${samples.flatMap(statements).join('\n')}
    STOP RUN.
    SHOW. COMPUTE DISTANCE = HERE-N - BASE-N DISPLAY DISTANCE BYTES.\n`;
  const [source, executable] = ['samples.cob', 'samples'].map((name) => path.join(scratch.path, name));
  writeFileSync(source, program);
  const options = [
    '-x',
    '-free',
    '-std=ibm',
    '-fsign=EBCDIC',
    '-fodoslide',
    '-flarger-redefines-ok',
    '-w',
    '-O0',
  ];
  execFileSync('cobc', [...options, '-o', executable, source]);
  return execFileSync(executable, {
    encoding: 'latin1',
    maxBuffer: 2 ** 28,
    timeout: 60_000,
    killSignal: 'SIGKILL',
  });
}

const firstSeeds = Array.from({ length: Math.ceil(SEEDS / PER_PROGRAM) }, (_, index) => index * PER_PROGRAM);

test.each(firstSeeds)('offsets and bytes agree from seed %i', { timeout: 600_000 }, (first) => {
  const samples = Array.from({ length: PER_PROGRAM }, (_, index) =>
    randomRecord(dice(first + index), `F${first + index}`, true),
  );
  const output = runCobol(samples);
  let at = 0;
  const line = (length: number) => output.slice(at, (at += length + 1) - 1);
  const place = () => {
    const text = line(12);
    return { offset: Number(text.slice(0, 6)), length: Number(text.slice(6)) };
  };

  for (const { root, varies, copybook, value } of samples) {
    const layout = parseCopybook(copybook).record();
    // IBM puts slack bytes before a group that begins with a SYNC item, and GnuCOBOL inside it.
    const compared = ({ isGroup }: { isGroup: boolean }, index: number) =>
      index === 0 || !isGroup || !copybook.includes('SYNC');
    const theirs = everyItem(root).map(([{ name, form }]) => ({ name, isGroup: !form, ...place() }));
    const ours = [layout.root, ...descendants(layout.root)].map(({ name, storage, offset, length }) => ({
      name,
      isGroup: !storage,
      offset,
      length,
    }));
    expect(ours.filter(compared), copybook).toEqual(theirs.filter(compared));

    const places = leaves(root, value).map(({ item }) => ({ form: item.form, ...place() }));
    const stored = Buffer.from(line(theirs[0].length), 'latin1');
    // A variable record ends with its last item. GnuCOBOL's own length misses some of the tables.
    const end = Math.max(...places.map(({ offset, length }) => offset + length));
    const expected = Buffer.alloc(varies ? end : stored.length, 0x40);
    for (const { form, offset, length } of places) {
      const bytes = Buffer.from(stored.subarray(offset, offset + length));
      if (form === 'native' && endianness() === 'LE') bytes.reverse();
      expected.set(form === 'display' ? codePage(37).encode(bytes.toString('latin1')) : bytes, offset);
    }
    const codec = new RecordCodec(layout);
    expect(codec.encode(value).toString('hex'), copybook).toBe(expected.toString('hex'));
    expect(codec.decode(expected), copybook).toMatchObject(value);
  }
  expect(at).toBe(output.length);
});
