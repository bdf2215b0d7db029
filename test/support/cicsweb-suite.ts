// What the host program must do. The COBOL and the simulator both pass these tests, unchanged.
import { randomBytes, randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { connect } from 'node:net';
import { describe, expect, test, vi } from 'vitest';
import {
  buildRequest,
  httpRequest,
  LIMITS,
  parseReply,
  parseRequest,
  RequestError,
  type Command,
  type Request,
} from '../../codecs/cicsweb/index.js';
import { codePage } from '../../codecs/ebcdic/index.js';
import { parseAddress } from '../../src/core/address.js';
import type { Program } from '../../src/simulator/index.js';

const page = codePage(37);
export const ebcdic = (text: string) => page.encode(text);
export const link = (program: string, text = ''): Command => ({
  command: 'link',
  program,
  commarea: ebcdic(text),
});
export const newId = (more = {}) => ({ value: randomUUID(), age: 0, sentAt: 1000, ...more });

/** HOLD waits here until a test lets it go on. */
const held: ((abend?: boolean) => void)[] = [];
const hold: Program['run'] = async (call) => {
  const text = page.decode(call.commarea);
  call.tally(text);
  if (text.startsWith('SYNC')) await call.syncpoint();
  if (await new Promise((resolve) => held.push(resolve))) call.abend('HELD');
};
const nextHeld = () => vi.waitUntil(() => held.shift(), { timeout: 20_000, interval: 5 });

export const SITE = {
  keepSeconds: 3600,
  allow: [
    ...['REVERSE', 'ABENDER', 'TALLY', 'COMMITS', 'BACKOUT', 'OFFLINE', 'HOLD', 'NO*', 'LU*'].map(
      (name) => `PROGRAM ${name}`,
    ),
    'FILE    SCRATCH',
    'FILE    LU*',
    'READ    NOFILE',
    'TSQUEUE Q.*',
    'TSQUEUE SixteenCharsLong',
    'TDQUEUE *',
    'START   TALL',
    'START   NONE',
  ],
  programs: [{ program: 'HOLD', run: hold }] as Program[],
};
export type Site = typeof SITE;

export interface Host {
  address: string;
  tally(): Promise<string[]>;
}

export function clientOf(host: () => Host) {
  const post = (body: Buffer, headers = {}) =>
    fetch(`http://${host().address}/lu61`, { method: 'POST', body, headers });
  const send = async (body: Buffer) => {
    const response = await post(body);
    expect([response.status, response.headers.get('content-type')]).toEqual([
      200,
      'application/octet-stream',
    ]);
    return Buffer.from(await response.arrayBuffer());
  };
  const bodyOf = (commands: Command[], more: Partial<Request> = {}) =>
    Buffer.concat(buildRequest({ commands, ...more }));
  const ask = async (commands: Command[], more?: Partial<Request>) =>
    parseReply(await send(bodyOf(commands, more)));
  /** How often TALLY has committed this text. */
  const count = async (text: string) => (await host().tally()).filter((each) => each === text).length;
  return { post, send, bodyOf, ask, count };
}

export function hostProgramSuite(host: () => Host) {
  const { send, bodyOf, ask, count } = clientOf(host);
  const results = async (...commands: Command[]) => {
    const reply = await ask(commands);
    expect([reply.status, reply.failure]).toEqual(['committed', undefined]);
    return reply.results;
  };
  const file = 'SCRATCH';
  const write = (record: string): Command => ({
    command: 'write',
    file,
    ridfld: ebcdic(record.slice(0, 8)),
    data: ebcdic(record),
  });
  const read = (key: string, name = file): Command => ({ command: 'read', file: name, ridfld: ebcdic(key) });

  describe('LINK', () => {
    test('the bytes are those of the documented format', async () => {
      const request = `d3e4f6d8 0001 0001 000000a3 00010000 ${'00'.repeat(112)}
        0001 0001 d9c5e5c5d9e2c5${'40'.repeat(9)} 00000004 0000 0000 00000003 c1c2c3`;
      const reply = await send(Buffer.from(request.replace(/\s/g, ''), 'hex'));
      const expected = `d3e4f6d9 0001 0000 00000064 0001 00 00 0000 0000 00000000 00000000 40404040 c3c9c3e640404040
        ........ 00000000 00000e10 ${'00'.repeat(12)} 0001 0001 ${'40'.repeat(16)} 00000000 0000 0000 00000004 00c3c2c1`;
      expect(reply.toString('hex')).toMatch(new RegExp(`^${expected.replace(/\s/g, '')}$`));
    });

    test.each([0, 1, 9_999, 10_000, 32_763])('a COMMAREA of %i bytes', async (length) => {
      const commarea = randomBytes(length);
      const [{ data }] = await results({ command: 'link', program: 'REVERSE', commarea });
      expect(data!.equals(commarea.reverse())).toBe(true);
    });

    test('nothing of one COMMAREA is left in the next', async () => {
      const [, { data }] = await results(link('REVERSE', 'SECRET'), {
        command: 'link',
        program: 'REVERSE',
        length: 6,
      });
      expect(data).toEqual(Buffer.alloc(6));
    });

    test('containers come back with their type, megabytes included', async () => {
      const large = randomBytes(2_000_000);
      const containers = [
        { name: 'a-first', data: ebcdic('AB'), type: 'char' as const },
        { name: 'b-large', data: large },
        { name: 'c-sixteen-chars.', data: Buffer.from('xy'), type: 'char' as const, ccsid: 1208 },
        { name: 'd-empty', data: Buffer.of() },
      ];
      const [result] = await results({ command: 'link', program: 'REVERSE', channel: 'Ch', containers });
      const [first, second, ...others] = result.containers!.sort((a, b) => a.name.localeCompare(b.name));
      expect(second.data.equals(large.reverse())).toBe(true);
      expect([first, ...others]).toEqual([
        { name: 'a-first', data: ebcdic('BA'), type: 'char', ccsid: 37 },
        { name: 'c-sixteen-chars.', data: Buffer.from('yx'), type: 'char', ccsid: 1208 },
        { name: 'd-empty', data: Buffer.of(), type: 'bit' },
      ]);
    });

    test('only the containers that are asked for come back, and links share a channel', async () => {
      const base = { command: 'link', program: 'REVERSE', channel: 'C' } as const;
      const containers = ['A', 'B'].map((name) => ({ name, data: ebcdic(`${name}1`) }));
      expect(
        await results(
          { ...base, containers, returns: ['B', 'ABSENT'] },
          { ...base, containers: [], returns: ['A'] },
          { ...base, channel: 'EMPTY', containers: [] },
        ),
      ).toEqual([
        { containers: [{ name: 'B', data: ebcdic('1B'), type: 'bit' }] },
        { containers: [{ name: 'A', data: ebcdic('A1'), type: 'bit' }] },
        { containers: [] },
      ]);
    });
  });

  describe('files, queues and START', () => {
    test('a record is written, read, rewritten and deleted', async () => {
      const ridfld = ebcdic('CRUD0001');
      await results(write('CRUD0001 old'));
      const changed = ebcdic('CRUD0001 new, and longer');
      expect(
        await results(
          read('CRUD0001'),
          { command: 'rewrite', file, ridfld, data: changed },
          read('CRUD0001'),
        ),
      ).toEqual([{ data: ebcdic('CRUD0001 old') }, {}, { data: changed }]);
      await results({ command: 'delete', file, ridfld });
      expect((await ask([read('CRUD0001')])).failure).toMatchObject({ resp: 13, resp2: 80 });
    });

    test('a browse keeps to its prefix and its limit, and says where to go on', async () => {
      const keys = ['BRA\0\0\0\0\0', 'BRB\0\0\0\0\0', 'BRC00000', 'BS000000'];
      await results(...[...keys].reverse().map(write));
      const browse = async (ridfld: Buffer, limit: number, generic = 2) =>
        (await results({ command: 'browse', file, ridfld, generic, limit }))[0];
      const records = keys.map(ebcdic);
      expect(await browse(ebcdic('BR'), 1)).toEqual({ records: records.slice(0, 1), next: ebcdic('BRB') });
      expect(await browse(ebcdic('BRB'), 2)).toEqual({ records: records.slice(1, 3) });
      expect(await browse(ebcdic('BRC'), 100, 0)).toEqual({ records: records.slice(2) });
      expect(await browse(Buffer.of(0xff), 5, 0)).toEqual({ records: [] });
      expect(await browse(Buffer.of(), 1, 0)).toMatchObject({ records: records.slice(0, 1) });
    });

    test('temporary storage', async () => {
      const queue = 'SixteenCharsLong';
      const put = (text: string, item?: number): Command => ({
        command: 'writeq-ts',
        queue,
        data: ebcdic(text),
        item,
      });
      const get: Command = { command: 'readq-ts', queue, item: 1 };
      expect(await results(put('a'), put('b'), put('c', 1), get)).toEqual([
        { item: 1 },
        { item: 2 },
        { item: 1 },
        { data: ebcdic('c'), numitems: 2 },
      ]);
      expect((await ask([{ ...get, item: 3 }])).failure).toMatchObject({ resp: 26 });
      await results({ command: 'deleteq-ts', queue });
      expect((await ask([get])).failure).toMatchObject({ resp: 44 });
    });

    test('transient data is read once, unless the read is backed out', async () => {
      const get: Command = { command: 'readq-td', queue: 'LU6Q' };
      await results(
        ...['a', 'b'].map((text): Command => ({ command: 'writeq-td', queue: 'LU6Q', data: ebcdic(text) })),
      );
      expect((await ask([get, get, get])).failure).toMatchObject({ command: 2, resp: 23 });
      expect(await results(get, get)).toEqual([{ data: ebcdic('a') }, { data: ebcdic('b') }]);
    });

    test('a START runs only if its unit of work commits', async () => {
      const start = (text: string, after?: number): Command => ({
        command: 'start',
        transid: 'TALL',
        data: ebcdic(text),
        after,
      });
      await ask([start('start undone'), link('ABENDER')]);
      await results(start('start tomorrow', 86_400), start('start now'));
      await expect.poll(() => count('start now'), { timeout: 20_000 }).toBe(1);
      expect([await count('start undone'), await count('start tomorrow')]).toEqual([0, 0]);
    });
  });

  describe('a failure backs out all of the request', () => {
    const denied = { reason: 'not-allowed', resp: 70 };
    const badCcsid = [{ name: 'A', data: Buffer.of(1), type: 'char' as const, ccsid: 9 }];
    test.each<[string, Command, object]>([
      ['an abend', link('ABENDER'), { abcode: 'ASRA', resp: 0 }],
      ['an undefined program', link('NOSUCH'), { resp: 27, resp2: 1 }],
      ['a disabled program', link('OFFLINE'), { resp: 27, resp2: 2 }],
      ['an undefined file', read('12345678', 'NOFILE'), { resp: 12, resp2: 1 }],
      ['a key of the wrong length', read('SHORT'), { resp: 16, resp2: 26 }],
      ['a duplicate record', write('UNDONE01'), { resp: 14, resp2: 150 }],
      [
        'a record without its key',
        { command: 'write', file, ridfld: ebcdic('AAAAAAAA'), data: ebcdic('BBBBBBBB') },
        { resp: 16, resp2: 23 },
      ],
      [
        'a rewrite of no record',
        { command: 'rewrite', file, ridfld: ebcdic('ABSENT00'), data: ebcdic('ABSENT00') },
        { resp: 13 },
      ],
      ['an undefined queue', { command: 'readq-td', queue: 'NONE' }, { resp: 44 }],
      ['an undefined transaction', { command: 'start', transid: 'NONE' }, { resp: 28 }],
      [
        'an unknown code page',
        { command: 'link', program: 'REVERSE', channel: 'C', containers: badCcsid },
        { resp: 123 },
      ],
      [
        'a reply over the limit',
        { command: 'link', program: 'REVERSE', length: 2000 },
        { reason: 'reply-too-large', resp: 22 },
      ],
      ['a program that is not listed', link('ACCOUNT'), denied],
      ['a name that only begins like a listed one', link('TALLY2'), denied],
      ['a name that is listed as another kind', link('SCRATCH'), denied],
      [
        'a change to a file that is listed for reading',
        { command: 'delete', file: 'NOFILE', ridfld: ebcdic('A') },
        denied,
      ],
      ['a queue outside its prefix', { command: 'deleteq-ts', queue: 'Q' }, denied],
      ['the host program itself', link('LU61WEB'), denied],
      ['the file of ids', read('A', 'LU61IDS'), denied],
    ])('%s', async (name, command, failure) => {
      const queue: Command = { command: 'writeq-ts', queue: 'Q.UNDONE', data: ebcdic('a') };
      for (const id of [undefined, newId()]) {
        const reply = await ask([link('TALLY', name), write('UNDONE01'), queue, command], {
          id,
          maxReply: 2000,
        });
        expect(reply).toMatchObject({
          status: 'backed-out',
          failure: { command: 3, ...failure },
          results: [],
        });
      }
      expect(await count(name)).toBe(0);
      expect((await ask([read('UNDONE01')])).failure).toMatchObject({ resp: 13 });
      expect((await ask([{ command: 'deleteq-ts', queue: 'Q.UNDONE' }])).failure).toMatchObject({ resp: 44 });
    });
  });

  describe('a request id', () => {
    test('a repeat gets the stored answer, however old it says it is', async () => {
      const id = newId();
      const commands = [link('TALLY', 'once'), link('REVERSE', 'AB')];
      const first = await ask(commands, { id });
      expect(first).toMatchObject({ status: 'committed', replayed: false, keepSeconds: 3600 });
      const again = await ask(commands, { id: { ...id, sentAt: 2000, age: 9999 } });
      expect(again).toEqual({ ...first, replayed: true, age: again.age });
      expect(await count('once')).toBe(1);
    });

    test('other content under the same id does not run', async () => {
      const id = newId();
      await ask([link('TALLY', 'mine')], { id });
      expect((await ask([link('TALLY', 'theirs')], { id })).status).toBe('id-conflict');
      expect(await count('theirs')).toBe(0);
    });

    test.each([
      [31_904, 'committed'],
      [31_905, 'not-kept'],
    ])('a repeat of a COMMAREA of %i bytes is %s', async (length, status) => {
      const id = newId();
      const commands: Command[] = [{ command: 'link', program: 'TALLY', commarea: ebcdic(id.value), length }];
      const { task } = await ask(commands, { id });
      expect(await ask(commands, { id })).toMatchObject({ status, replayed: true, task });
      expect(await count(id.value)).toBe(1);
    });

    test('an unknown id that may have been purged does not run', async () => {
      const id = newId({ age: 3600 });
      expect((await ask([link('TALLY', 'old')], { id })).status).toBe('expired');
      expect(await count('old')).toBe(0);
      expect(await ask([link('TALLY', 'old')], { id: { ...id, age: 3599 } })).toMatchObject({
        status: 'committed',
        replayed: false,
      });
    });

    test('after a failure a later attempt runs, and a delayed earlier one does not', async () => {
      const id = newId({ sentAt: 1_800_000_000_000 });
      const commands = [link('TALLY', 'late'), read('LATE0001')];
      expect((await ask(commands, { id })).status).toBe('backed-out');
      await results(write('LATE0001'));
      expect((await ask(commands, { id: { ...id, sentAt: id.sentAt - 1 } })).status).toBe('superseded');
      expect(await count('late')).toBe(0);
      expect((await ask(commands, { id: { ...id, sentAt: id.sentAt + 1 } })).status).toBe('committed');
      expect(await count('late')).toBe(1);
    });

    test('duplicates wait for the attempt that is running', async () => {
      const id = newId();
      const attempt = () => ask([link('HOLD', 'twins')], { id });
      const first = attempt();
      const release = await nextHeld();
      const others = [attempt(), attempt(), attempt()];
      await results(link('REVERSE'));
      release();
      const replies = await Promise.all([first, ...others]);
      expect(replies.map(({ status, replayed }) => [status, replayed])).toEqual(
        [false, true, true, true].map((replayed) => ['committed', replayed]),
      );
      expect(await count('twins')).toBe(1);
    });

    test('work commits though its caller has gone, and a repeat learns of it', async () => {
      const id = newId();
      const commands = [link('HOLD', 'gone')];
      const socket = connect(parseAddress(host().address));
      socket.write(Buffer.concat(httpRequest({ host: 'cics', path: '/lu61' }, [bodyOf(commands, { id })])));
      const release = await nextHeld();
      await once(socket.destroy(), 'close');
      release();
      expect(await ask(commands, { id })).toMatchObject({ status: 'committed', replayed: true });
      expect(await count('gone')).toBe(1);
    });
  });

  describe('a program that ends the unit of work itself', () => {
    test.each([
      ['COMMITS', 'fine', 'committed', 1],
      ['COMMITS', 'ABEND', 'partial', 1],
      ['BACKOUT', 'fine', 'committed', 0],
      ['BACKOUT', 'ABEND', 'partial', 0],
    ])('%s, then %s, is %s, and is not run again', async (program, word, status, times) => {
      const id = newId();
      const commands = [link(program, `${word} ${id.value}`)];
      expect(await ask(commands, { id })).toMatchObject({ status, ownSyncpoint: true, replayed: false });
      expect(await ask(commands, { id })).toMatchObject({ status, ownSyncpoint: true, replayed: true });
      expect(await count(`${word} ${id.value}`)).toBe(times);
      expect(await ask(commands)).toMatchObject({ status, ownSyncpoint: true });
    });

    test.each([
      ['COMMITS', 1],
      ['BACKOUT', 0],
    ])('%s after another command is partial, and what follows does not run', async (program, times) => {
      const reply = await ask([link('TALLY', `before ${program}`), link(program), link('TALLY', 'after')]);
      expect(reply).toMatchObject({ status: 'partial', failure: { command: 1 } });
      expect([await count(`before ${program}`), await count('after')]).toEqual([times, 0]);
    });

    test('a duplicate that comes after its syncpoint is told that it has started', async () => {
      const id = newId();
      const attempt = () => ask([link('HOLD', 'SYNC')], { id });
      const first = attempt();
      const release = await nextHeld();
      expect((await attempt()).status).toBe('started');
      release(true);
      expect(await first).toMatchObject({ status: 'partial', failure: { abcode: 'HELD' } });
      expect(await attempt()).toMatchObject({ status: 'partial', replayed: true });
      expect(await count('SYNC')).toBe(1);
    });
  });

  test('the self-test', async () => {
    expect(await results()).toEqual([]);
    expect(await results({ command: 'self-test' })).toEqual([{ faults: [] }]);
    expect(await ask([{ command: 'self-test', abend: true }])).toMatchObject({
      status: 'backed-out',
      failure: { abcode: 'LU6T' },
    });
  });

  describe('a damaged request', () => {
    const good = bodyOf([
      link('TALLY', 'damaged'),
      { command: 'browse', file, ridfld: ebcdic('ZZ'), generic: 2, limit: 1 },
    ]);
    const SECOND = 128 + 32 + 7;
    const changed = (at: number, hex: string, body = good) => {
      const copy = Buffer.from(body);
      copy.write(hex, at, 'hex');
      return copy;
    };
    const resized = (length: number) =>
      changed(8, length.toString(16).padStart(8, '0'), Buffer.concat([good], length));

    test.each<[string, Buffer, string]>([
      ['no body', Buffer.of(), 'header'],
      ['half a header', good.subarray(0, 127), 'header'],
      ['text', Buffer.from('{"program":"TALLY"}'.padEnd(200)), 'header'],
      ['a body shorter than it says', good.subarray(0, -1), 'header'],
      ['a body longer than it says', Buffer.concat([good, Buffer.of(0)]), 'header'],
      ['too few commands', changed(6, '0003'), 'header'],
      ['too many commands', changed(6, '03e9'), 'header'],
      ['no room for a reply', changed(12, '0000003f'), 'header'],
      ['a negative age', changed(16, 'ffffffff'), 'header'],
      ['half an item', resized(SECOND + 31), 'item'],
      ['half a key', resized(good.length - 1), 'item'],
      ['a byte after the last item', resized(good.length + 1), 'item'],
      ['operation 0', changed(SECOND, '0000'), 'item'],
      ['operation 17', changed(SECOND, '0011'), 'item'],
      ['command 0', changed(130, '0000'), 'item'],
      ['a command left out', changed(SECOND + 2, '0003'), 'item'],
      ['a blank name', changed(132, '4040404040'), 'item'],
      ['a name of 9 characters', changed(140, 'c1'), 'item'],
      ['a COMMAREA longer than its length', changed(148, '00000006'), 'item'],
      ['a length of 32,764', changed(148, '00007ffc'), 'item'],
      ['a negative data length', changed(156, 'ffffffe0'), 'item'],
      ['a data length that would overflow', changed(156, '7fffffff'), 'item'],
      ['a prefix longer than its key', changed(SECOND + 24, '0003'), 'item'],
      ['a self-test with an id', changed(32, 'c1', bodyOf([{ command: 'self-test' }])), 'item'],
    ])('%s', async (_, body, reason) => {
      expect(parseReply(await send(body))).toMatchObject({ status: 'malformed', failure: { reason } });
      expect(await count('damaged')).toBe(0);
    });

    test('another version', async () => {
      expect(parseReply(await send(changed(4, '0002'))).status).toBe('unsupported-version');
    });

    test('another method', async () => {
      expect((await fetch(`http://${host().address}/lu61`, { method: 'PUT', body: good })).status).toBe(405);
      expect(await count('damaged')).toBe(0);
    });

    test('each operation has the limits of the codec, to the byte', async () => {
      const fields = { number: [20, 4], option: [24, 2], key: [26, 2], data: [28, 4] };
      for (const [index, limits] of Object.values(LIMITS).entries()) {
        const least = {
          name: Math.min(1, limits.name),
          number: limits.number[0],
          option: 0,
          key: limits.key[0],
          data: limits.data[0],
        };
        const tries: Partial<typeof least>[] = [
          { name: limits.name },
          { name: Math.min(16, limits.name + 1) },
        ];
        for (const [field, [low, high]] of Object.entries({
          ...limits,
          name: [0, -1],
          option: [0, limits.option],
        })) {
          for (const value of new Set([low - 1, high, high + 1]))
            if (value >= 0 && value < 1e6) tries.push({ [field]: value });
        }
        for (const each of tries) {
          const values = { ...least, ...each };
          const item = Buffer.alloc(32 + values.key + values.data)
            .fill(0x40, 4, 20)
            .fill(0xe9, 4, 4 + values.name);
          item.writeUInt32BE(((index + 1) << 16) + 1);
          for (const [field, [at, width]] of Object.entries(fields))
            item.writeUIntBE(values[field], at, width);
          const body = Buffer.concat([good.subarray(0, 128), item]);
          body.writeUInt16BE(1, 6);
          body.writeUInt32BE(body.length, 8);
          const malformed = (await send(body)).readUInt16BE(6) === 9;
          expect({ index, each, malformed }).toEqual({ index, each, malformed: isRefused(body) });
        }
      }
    });
  });
}

function isRefused(body: Buffer): boolean {
  try {
    parseRequest(body);
    return false;
  } catch (error) {
    return error instanceof RequestError;
  }
}
