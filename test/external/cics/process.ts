// A translated program as a process, and its commands one by one. stub.c is the other end.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { codePage } from '../../../codecs/ebcdic/index.js';
import { Condition } from '../../../src/simulator/link/condition.js';
import type { Statement } from './translate.js';

const page = codePage(37);
const packed = (value: number, size: number) => Buffer.from(`${value}c`.padStart(size * 2, '0'), 'hex');

export type Exec = NonNullable<Awaited<ReturnType<ReturnType<typeof startProgram>['next']>>>;

export function startProgram(file: string, statements: Statement[], taskNumber: number) {
  const child = spawn(file);
  const closed = once(child, 'close');
  let errors = '';
  child.stderr.on('data', (text) => (errors += text));
  child.stdin.on('error', () => undefined); // a crash is reported by `line`
  const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  const line = async (): Promise<string> => {
    const { value, done } = await lines.next();
    if (done) throw new Error(`the program ended without RETURN: ${(await closed).join(' ')} ${errors}`);
    return value;
  };
  const order = (letter: string, address: string, length: number, hex = '') =>
    child.stdin.write(`${letter} ${address} ${length}:${hex}\n`);
  const poke = (address: string, bytes: Buffer) => order('W', address, bytes.length, bytes.toString('hex'));

  async function next() {
    const [index, jump, eibtaskn, ...args] = (await line())
      .trim()
      .split(' ')
      .map((each) => each.split(':'))
      .map(([address, size, hex]) => ({ address, size: Number(size), bytes: Buffer.from(hex, 'hex') }));
    poke(eibtaskn.address, packed(taskNumber, eibtaskn.size));
    const statement = statements[Number(index.bytes.toString())];
    const arg = (option: string) => args[statement.options.get(option) as number];
    const within = (option: string, length: number) => {
      if (length < 0 || length > arg(option).size)
        throw new Error(`${length} bytes do not fit ${option}: ${statement.text}`);
      return arg(option).address;
    };
    const exec = {
      statement,
      has: (option: string) => statement.options.has(option),
      number: (option: string) => arg(option).bytes.readIntBE(0, arg(option).size),
      name(option: string) {
        const given = statement.options.get(option);
        return typeof given === 'string' ? given : page.decode(arg(option).bytes).replace(/ +$/, '');
      },
      async read(option: string, length: number) {
        order('R', within(option, length), length);
        return Buffer.from(await line(), 'hex');
      },
      /** FROM or COMMAREA, with its halfword LENGTH. */
      record(option = 'FROM') {
        const length = exec.number('LENGTH');
        if (length < 1 || length > 32_763) throw new Error(`LENGTH is ${length}: ${statement.text}`);
        return exec.read(option, length);
      },
      write: (option: string, bytes: Buffer) => void poke(within(option, bytes.length), bytes),
      setName: (option: string, text: string) =>
        exec.write(option, page.encode(text.padEnd(arg(option).size))),
      setPacked: (option: string, value: number) => exec.write(option, packed(value, arg(option).size)),
      setNumber(option: string, value: number) {
        const bytes = Buffer.alloc(arg(option).size);
        bytes.writeIntBE(value, 0, bytes.length);
        exec.write(option, bytes);
      },
      /** LENGTH says how much room INTO has, and then how long the record is. */
      into(bytes: Buffer) {
        const room = exec.number('LENGTH');
        within('INTO', room);
        exec.write('INTO', bytes.subarray(0, room));
        exec.setNumber('LENGTH', bytes.length);
        if (bytes.length > room) throw new Condition('LENGERR', 11);
      },
      /** Points SET at new storage with these bytes. */
      async set(bytes: Buffer) {
        order('A', '0', bytes.length);
        const address = await line();
        poke(address, bytes);
        exec.write('SET', Buffer.from(BigUint64Array.of(BigInt(address)).buffer));
      },
      resume(atAbendLabel = false) {
        poke(jump.address, Buffer.of(0, Number(atAbendLabel)));
        order('G', '0', 0);
      },
    };
    return exec;
  }

  return { next, end: () => (child.stdin.end(), closed) };
}
