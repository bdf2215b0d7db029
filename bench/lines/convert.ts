// Whole processes, start-up included, from a file in the page cache to the null device.
import { spawnSync } from 'node:child_process';
import { appendFileSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { codePage } from '../../codecs/ebcdic/index.js';
import { packageFile } from '../../src/core/package.js';
import { percentile, type Line, type Measurement } from '../report.js';

const LU61 = fileURLToPath(new URL('../../src/cli/main.js', import.meta.url));
const MEGABYTE = 2 ** 20;
const RUNS = 3;
const RECORD_MEGABYTES = 16;
const COPYBOOK = packageFile('assets/samples/copybooks/phonebook-out.cpy');

const WESTERN = 'ACCOUNT|Payment received|Müller|Société Générale|London|0004711|1250.00|ref 88-A|Smith|EUR';
const JAPANESE = '東京都千代田区|株式会社|振込|ACCOUNT|0004711|1250.00|やまだ太郎|ref 88-A|ｶﾌﾞｼｷ|JPY';

const CASES = [
  { ccsid: 37, words: WESTERN, megabytes: 256, target: 1.5 },
  { ccsid: 939, words: JAPANESE, megabytes: 128, target: 1 },
];

/** About a megabyte of lines, their words in an order that a branch predictor cannot learn. */
function sampleText(words: string): string {
  const choices = words.split('|');
  let text = '';
  for (let seed = 1, count = 1; text.length < MEGABYTE; count++) {
    seed = (seed * 48271) % 0x7fffffff;
    text += `${choices[seed % choices.length]}${count % 8 === 0 ? '\n' : ' '}`;
  }
  return text;
}

/** Returns the megabytes written. */
function fill(file: string, block: Buffer, megabytes: number): number {
  const blocks = Math.ceil((megabytes * MEGABYTE) / block.length);
  rmSync(file, { force: true });
  for (let count = 0; count < blocks; count++) appendFileSync(file, block);
  return (blocks * block.length) / MEGABYTE;
}

/** A program that reaches the limit is stopped, and counts as if it had finished then. */
function run(program: string, args: string[], limit?: number): { time: number; stderr: string } {
  const start = performance.now();
  const { status, error, stderr } = spawnSync(program, args, {
    stdio: ['ignore', 'ignore', 'pipe'],
    timeout: limit,
  });
  const time = performance.now() - start;
  if (status === 0 || time >= (limit ?? Infinity)) return { time, stderr: stderr.toString() };
  throw new Error(`${program} failed: ${error?.message ?? stderr.toString()}`);
}

function race(args: string[], megabytes: number): Pick<Line, 'ours' | 'baseline'> {
  const times = { lu61: [] as number[], iconv: [] as number[], uconv: [] as number[] };
  for (let round = 0; round < RUNS; round++) {
    times.lu61.push(run(process.execPath, [LU61, 'convert', ...args]).time);
    const { time } = run('uconv', args);
    times.uconv.push(time);
    times.iconv.push(run('iconv', args, Math.ceil(time * 1.1)).time);
  }
  const measured = (name: keyof typeof times): Measurement => ({
    rate: (megabytes * 1000) / percentile(times[name], 0.5),
    times: times[name],
  });
  const name = measured('iconv').rate > measured('uconv').rate ? 'iconv' : 'uconv';
  return { ours: measured('lu61'), baseline: { name: `${name}, the faster of the two`, ...measured(name) } };
}

/** Reads the file once, then ten times over from a pipe, and reports the peak memory of each. */
function memoryLine(name: string, args: string[], file: string, megabytes: number): Line {
  const report = 'data:text/javascript,process.on("exit",()=>console.error(process.resourceUsage().maxRSS))';
  const lu61 = [process.execPath, '--import', report, LU61, ...name.split(' '), ...args];
  const piped = (copies: number): { time: number; stderr: string } =>
    run('sh', ['-c', `cat ${'"$0" '.repeat(copies)} | "$@"`, file, ...lu61]);
  const [once, tenfold] = [piped(1), piped(10)];
  const [small, large] = [once, tenfold].map(({ stderr }) => Math.round(Number(stderr) / 1024));
  return {
    work: `lu61 ${name} from a pipe: peak memory ${small} MB for ${Math.round(megabytes)} MB, ${large} MB for ten times that`,
    unit: 'MB',
    ours: { rate: (10 * megabytes * 1000) / tenfold.time, times: [tenfold.time] },
  };
}

function recordMemoryLines(file: string): Line[] {
  const record = codePage(37).encode('\0\0\0\0ENTRY WAS DISPLAYED'.padEnd(93));
  const line = Buffer.from('{"OUT-MESSAGE": "ENTRY WAS DISPLAYED", "OUT-LAST-NAME": "LAST1"}\n');
  return Object.entries({ decode: record, encode: line }).map(([direction, one]) => {
    const megabytes = fill(file, Buffer.alloc(10_000 * one.length, one), RECORD_MEGABYTES);
    return memoryLine(`copybook ${direction}`, [COPYBOOK], file, megabytes);
  });
}

export function measure(): Promise<Line[]> {
  const directory = mkdtempSync(path.join(tmpdir(), 'lu61-bench-'));
  const file = path.join(directory, 'input');
  const lines: Line[] = [];
  try {
    for (const { ccsid, words, megabytes, target } of CASES) {
      const [text, page] = [sampleText(words), `IBM${String(ccsid).padStart(3, '0')}`];
      for (const [from, to, block] of [
        [page, 'UTF-8', codePage(ccsid).encode(text)],
        ['UTF-8', page, Buffer.from(text)],
      ] as const) {
        const size = fill(file, block, megabytes);
        const work = `lu61 convert, ${megabytes} MB from ${from} to ${to}`;
        lines.push({ work, unit: 'MB', target, ...race(['-f', from, '-t', to, file], size) });
        if (from === 'IBM037') lines.push(memoryLine('convert', ['-f', from, '-t', to], file, size));
      }
    }
    return Promise.resolve([...lines, ...recordMemoryLines(file)]);
  } finally {
    rmSync(directory, { recursive: true, force: true });
  }
}
