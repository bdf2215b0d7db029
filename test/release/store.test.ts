// Opens what a killed release had stored, with today's gateway and simulator, and finishes its work.
import { mkdirSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { startLu61 } from '../support/cli.js';
import { scratchDirectory } from '../support/files.js';
import { client } from './client.js';
import { appendOnlyFile } from './redis-dump.js';
import { RELEASES, snapshotOf } from './releases.js';

const MONTH_MS = 30 * 24 * 3_600_000;
const until = (check: () => Promise<void>) => vi.waitFor(check, { timeout: 50_000, interval: 100 });

/** Moves every stored time on, as if the release had just stopped, so that no retention has run out. */
function asOfNow(stored: { madeAt: number }) {
  const age = Date.now() - stored.madeAt;
  const moved = (time: string) => (Math.abs(+time - stored.madeAt) < MONTH_MS ? String(+time + age) : time);
  return JSON.parse(JSON.stringify(stored).replace(/\b\d{13}\b/g, moved));
}

describe.each(RELEASES)('what %s stored', (release) => {
  const { addresses, work, files, redis } = asOfNow(snapshotOf(release, 'store'));
  const scratch = scratchDirectory();
  const servers: Awaited<ReturnType<typeof startLu61>>[] = [];
  let gateway: ReturnType<typeof client>;
  let host: ReturnType<typeof client>;

  function write(name: string, text: string) {
    const file = path.join(scratch.path, name);
    mkdirSync(path.dirname(file), { recursive: true });
    writeFileSync(file, text);
    return file;
  }
  async function launch(...args: string[]) {
    servers.unshift(await startLu61(args));
    return servers[0].ready;
  }
  const statusOf = async (name: string) => (await gateway.get(`/v1/starts/${work.starts[name]}`)).status;
  const tally = async (): Promise<string[]> => (await host.get('/tally')).messages;
  const committedOnce = (...texts: string[]) =>
    until(async () => expect((await tally()).filter((text) => texts.includes(text))).toEqual(texts));

  beforeAll(async () => {
    for (const [name, lines] of Object.entries<string[]>(files)) write(name, lines.join('\n'));
    write('gateway/redis/appendonly.aof', appendOnlyFile(redis));
    const ready = await launch('simulate', '--data-dir', scratch.path);
    host = client(ready.simulator);
    expect(await tally()).toEqual(work.tally);

    const listener = (old: string) => Object.keys(addresses).find((name) => addresses[name] === old)!;
    const yaml = files['lu61.yaml'].join('\n').replace(/127\.0\.0\.1:\d+/g, (old) => ready[listener(old)]);
    const config = write('released.yaml', yaml);
    gateway = client(
      (await launch('serve', '--config', config, '--data-dir', `${scratch.path}/gateway`)).url,
    );
  });
  afterAll(async () => {
    for (const server of servers) await server.stop();
    scratch.remove();
  });

  test('queued starts go out in order, and so does a waiting job, with no operator', async () => {
    await committedOnce('QUEUED FIRST', 'QUEUED SECOND');
    await committedOnce('JOB');
  });

  test('of the starts on the wire, only the one that the host lacks is sent again', async () => {
    expect(work.tally).toContain('ARRIVED UNACKNOWLEDGED');
    expect(work.tally).not.toContain('LOST ON THE WIRE');
    for (const name of ['arrived', 'lost'])
      await until(async () => expect(await statusOf(name)).toBe('delivered'));
    await committedOnce('ARRIVED UNACKNOWLEDGED', 'LOST ON THE WIRE');
  });

  test('the shunted unit learns of its commit, and lets its start go', async () => {
    await until(async () => {
      expect(await gateway.get(`/v1/uows/${work.uow}`)).toMatchObject({ status: 'committed' });
      expect([(await gateway.get('/v1/uows')).uows, (await host.get('/uows')).uows]).toEqual([[], []]);
    });
    await committedOnce('HELD');
  });

  test('the start in doubt, and no other, waits for an operator', async () => {
    expect((await gateway.get('/v1/indoubt')).starts).toMatchObject([{ id: work.starts.indoubt }]);
    await gateway.post(`/v1/starts/${work.starts.indoubt}/resolve`, { action: 'delivered' });
    expect(await statusOf('indoubt')).toBe('delivered');
  });

  test('the dead letter can be replayed', async () => {
    expect((await gateway.get('/v1/dead-letters')).deadLetters).toMatchObject([{ id: work.starts.dead }]);
    expect(await tally()).not.toContain('DEAD');
    await gateway.post(`/v1/dead-letters/${work.starts.dead}/replay`);
    await committedOnce('DEAD');
  });

  test('the unread reply is given once', async () => {
    const reply = await gateway.post('/v1/retrieve', { transid: 'RPLY', wait: 30_000 });
    expect(reply).toMatchObject({ records: ['UNREAD'], startId: work.starts.replied });
    await gateway.post(`/v1/retrieve/${reply.receipt}/ack`);
    await expect(gateway.post('/v1/retrieve', { transid: 'RPLY' })).rejects.toThrow('ENDDATA');
  });

  test('a repeated key gives its first answer', async () => {
    const repeat = ({ route, request, key }) => gateway.post(route, request, key);
    expect(await repeat(work.keyedCall)).toMatchObject(work.keyedCall.answer);
    expect(await repeat(work.keyedStart)).toMatchObject({ id: work.starts.keyed });
  });

  test('a start has a history, though the release kept none', async () => {
    const id = work.starts.keyed;
    expect(await gateway.get(`/v1/starts?id=${id}`)).toMatchObject({ starts: [{ id, caller: 'local' }] });
    expect((await gateway.get(`/v1/starts/${id}/history`)).history[0]).toMatchObject({ event: 'accepted' });
  });

  test('in the end the host has committed everything once', async () => {
    for (const name of Object.keys(work.starts))
      await until(async () => expect(await statusOf(name), name).toBe('delivered'));
    expect((await tally()).sort()).toEqual([
      'ARRIVED UNACKNOWLEDGED',
      'DEAD',
      'HELD',
      'IN DOUBT',
      'JOB',
      'KEYED',
      'LOST ON THE WIRE',
      'QUEUED FIRST',
      'QUEUED SECOND',
    ]);
    expect(await host.get('/accounts')).toEqual({ accounts: { KEYED: 5, SHUNTED: 7 } });
    expect(await host.get('/violations')).toMatchObject({ count: 0 });
  });
});
