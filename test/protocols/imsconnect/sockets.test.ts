import { writeFileSync } from 'node:fs';
import path from 'node:path';
import { inspect } from 'node:util';
import fc from 'fast-check';
import { describe, expect, onTestFinished, test } from 'vitest';
import { certificateAuthority } from '../../support/certificates.js';
import { scratchDirectory } from '../../support/files.js';
import { ebcdic, hex, output, scriptedHost, status } from '../../support/imsconnect-wire.js';
import { borrow, call, openLink, recordingLogger, startListener } from '../../support/imsconnect.js';
import { manualClock } from '../../support/manual-clock.js';
import { until } from '../../support/waiting.js';

const answering = (text: string) => scriptedHost(() => output([text]));

test('a reply that arrives a byte at a time is whole', async () => {
  const host = await scriptedHost(({ socket }) => {
    const bytes = [...output(['FIRST', 'OK', 'THIRD'])];
    const drip = () =>
      bytes.length > 0 && socket.write(Buffer.from([bytes.shift()!]), () => setImmediate(drip));
    drip();
  });
  expect((await call(await openLink({ address: host.address }), 'T')).text).toEqual(['FIRST', 'OK', 'THIRD']);
});

describe('client ids', () => {
  test('differ among sockets and gateways, and are the same after a restart', async () => {
    const host = await answering('OK');
    for (const node of ['one', 'two', 'one'])
      await openLink({ address: host.address, sessions: 4 }, { node });
    const ids = host.pings.map(({ clientId }) => clientId);
    expect(new Set(ids.slice(0, 8)).size).toBe(8);
    expect(ids.slice(8).sort()).toEqual(ids.slice(0, 4).sort());
    for (const id of ids) expect(id).toMatch(/^[A-Z][A-Z0-9]{7}$/);
  });

  test('cloned gateways both work, and neither cuts the other off', async () => {
    const { address } = await startListener();
    const clone = () => openLink({ address, sessions: 8, clientIdPrefix: 'SAME' });
    const first = await clone();
    const held = await borrow(first);
    held.send(['IVTCV     DISPLAY LAST1']);
    await held.next();
    const second = await clone();
    expect(second.status().sessions.map(({ state }) => state)).toEqual(Array(8).fill('free'));
    held.send(['    DISPLAY LAST2']);
    expect((await held.next()).text[0]).toMatch(/FIRST2/);
  });

  test('a clash that only a call finds is cured with another id', async () => {
    const host = await scriptedHost(() => (host.heard.length === 1 ? status(8, 0x38) : output(['OK'])));
    expect((await call(await openLink({ address: host.address }), 'T')).text).toEqual(['OK']);
    expect(host.heard[1]!.clientId).not.toBe(host.heard[0]!.clientId);
  });
});

describe('time-outs', () => {
  test('a late reply reaches nobody, and the next socket has a fresh id', async () => {
    const host = await scriptedHost(() => (host.heard.length === 1 ? undefined : output(['MINE'])));
    const { env, advance } = manualClock();
    const link = await openLink({ address: host.address }, { env });
    const late = call(link, 'T', { deadline: env.now() + 950 });
    await until(() => expect(host.heard).toHaveLength(1));
    advance(950);
    expect((await late).error).toMatchObject({ kind: 'timeout', outcome: 'unknown' });
    const [slow] = host.heard;
    slow!.socket.write(output(['LATE']));
    expect((await call(link, 'T')).text).toEqual(['MINE']);
    expect(host.heard).toHaveLength(2);
    expect(host.heard[1]!.clientId).not.toBe(slow!.clientId);
    advance(10_000);
    await until(() => expect(slow!.socket.closed).toBe(true));
  });

  test('the host’s timer follows the deadline, and a silent socket outlasts it', async () => {
    const host = await scriptedHost(() => (host.heard.length === 1 ? undefined : output(['OK'])));
    const { env, advance } = manualClock();
    const link = await openLink({ address: host.address }, { env });
    const silent = call(link, 'T', { deadline: env.now() + 1990 });
    await until(() => expect(host.heard).toHaveLength(1));
    const { bytes, socket } = host.heard[0]!;
    // X'29' is two seconds.
    expect(bytes[21]).toBe(0x29);
    advance(2000);
    expect((await silent).error.kind).toBe('timeout');
    // A close would have reached the host before this call does.
    expect((await call(link, 'T')).text).toEqual(['OK']);
    expect(socket.readableEnded).toBe(false);
    advance(10_000);
    await until(() => expect(socket.closed).toBe(true));
  });

  test('a socket that the host would keep after its timer is not used again', async () => {
    const host = await scriptedHost(() => status(0x28, 0x28));
    const link = await openLink({ address: host.address });
    await call(link, 'T');
    await call(link, 'T');
    expect(host.heard[1]!.socket).not.toBe(host.heard[0]!.socket);
  });

  test('a caller that gives up on a running transaction does not block the next', async () => {
    const link = await openLink({ address: (await startListener()).address });
    const held = await borrow(link);
    held.send(['SLOW 60000']);
    held.release();
    expect((await call(link, 'ECHO NEXT')).text).toEqual(['NEXT']);
  });
});

describe('stale sockets', () => {
  test('one that closes after it was lent is replaced', async () => {
    const host = await answering('OK');
    const held = await borrow(await openLink({ address: host.address }));
    for (const socket of host.sockets) socket.end();
    await until(() => expect(host.sockets.size).toBe(0));
    held.send(['T']);
    expect((await held.next()).text).toEqual(['OK']);
  });

  test('one that a firewall has forgotten is found by a ping, not by the call', async () => {
    const host = await answering('OK');
    const { env, advance } = manualClock();
    const link = await openLink({ address: host.address, pingAfter: 0 }, { env });
    const [forgotten] = host.sockets;
    forgotten!.removeAllListeners('data').on('data', () => forgotten!.resetAndDestroy());
    advance(1);
    expect((await call(link, 'T')).text).toEqual(['OK']);
    expect(host.heard).toHaveLength(1);
  });

  test('one that stops answering is replaced while idle', async () => {
    const host = await answering('OK');
    await openLink({ address: host.address, pingInterval: 20 });
    const [deaf] = host.sockets;
    deaf!.removeAllListeners('data').resume();
    await until(() => expect(host.pings.some(({ socket }) => socket !== deaf)).toBe(true));
  });

  test('one with bytes that nobody asked for is dropped', async () => {
    const host = await scriptedHost(() =>
      Buffer.concat([output([`REPLY ${host.heard.length}`]), output(['STRAY'])]),
    );
    const link = await openLink({ address: host.address });
    expect((await call(link, 'T')).text).toEqual(['REPLY 1']);
    expect((await call(link, 'T')).text).toEqual(['REPLY 2']);
  });

  test('one that dies after the request has left is unknown, and nothing is sent again', async () => {
    const host = await scriptedHost(({ socket }) => void socket.destroy());
    const { error } = await call(await openLink({ address: host.address }), 'T');
    expect(error).toMatchObject({ kind: 'unavailable', condition: 'TERMERR', outcome: 'unknown' });
    expect(host.heard).toHaveLength(1);
  });
});

describe('lying lengths', () => {
  test.each([
    ['a huge total', hex('ffffffff')],
    ['a total of zero', hex('00000000')],
    ['an LL past the end', output(['DATA']).fill(0x7f, 4, 5)],
    ['an LL of zero', output(['DATA']).fill(0, 4, 6)],
    ['no closing status', hex('00000010 000c0000 c1c1c1c1c1c1c1c1')],
  ])('%s ends that socket only', async (_, bytes) => {
    const host = await scriptedHost(() => (host.heard.length === 2 ? bytes : undefined));
    const link = await openLink({ address: host.address, sessions: 2 });
    const other = await borrow(link);
    other.send(['T']);
    await until(() => expect(host.heard).toHaveLength(1));
    expect((await call(link, 'T')).error).toMatchObject({ kind: 'host', outcome: 'unknown' });
    host.heard[0]!.socket.write(output(['UNHARMED']));
    expect((await other.next()).text).toEqual(['UNHARMED']);
  });

  test('whatever a host answers, each call ends and its session comes back', async () => {
    const sound = [
      output(['A']),
      output(['A'], 0x20),
      output(['A'], 0x60),
      status(4, 0x61),
      status(0x28, 1),
      status(8, 0x38),
    ];
    const damaged = fc.tuple(fc.constantFrom(...sound), fc.nat(60), fc.nat(255));
    const answers = fc
      .sample(damaged, { seed: 61, numRuns: 2000 })
      .map(([bytes, at, byte]) => Object.assign(Buffer.from(bytes), { [at]: byte }));
    // Half a message would otherwise be waited for until the timer ends.
    const host = await scriptedHost(({ socket }) => {
      const answer = answers.pop()!;
      return answer.readUInt32BE(0) > answer.length || answer[answer.length - 10]! & 0x40
        ? void socket.end(answer)
        : answer;
    });
    const link = await openLink({ address: host.address, syncLevel: 'confirm', sessions: 4 });
    const flows = await Promise.all(Array.from({ length: 200 }, () => call(link, 'T')));
    expect(new Set(flows.map(({ type }) => type))).toEqual(new Set(['data', 'error', 'lost']));
    await until(() =>
      expect(link.status().sessions.map(({ state }) => state)).toEqual(Array(4).fill('free')),
    );
  });
});

describe('failover', () => {
  test('moves past a dead address, and on again when that host goes', async () => {
    const hosts = [await answering('A'), await answering('B'), await answering('C')];
    hosts[0]!.stop();
    const link = await openLink({ address: hosts.map(({ address }) => address), sessions: 3 });
    expect((await call(link, 'T')).text).toEqual(['B']);
    hosts[1]!.stop();
    await until(() => expect(hosts[2]!.pings).toHaveLength(3));
    expect((await call(link, 'T')).text).toEqual(['C']);
  });

  test('a call that a stopped datastore turns away goes to the next address', async () => {
    const hosts = [await scriptedHost(() => status(8, 0x4c)), await answering('B')];
    expect((await call(await openLink({ address: hosts.map(({ address }) => address) }), 'T')).text).toEqual([
      'B',
    ]);
  });

  test('with no host the link says why, and comes up when there is one', async () => {
    const gone = await answering('OLD');
    gone.stop();
    const link = await openLink({ address: gone.address });
    expect(link.status()).toMatchObject({ up: false, failure: { layer: 'tcp' } });
    await expect(borrow(link)).rejects.toMatchObject({
      condition: 'SYSIDERR',
      outcome: 'not-sent',
      message: expect.stringContaining(gone.address),
    });
    await scriptedHost(() => output(['NEW']), gone.port);
    await until(() => expect(link.status().up).toBe(true));
    expect((await call(link, 'T')).text).toEqual(['NEW']);
  });

  test('closing the link tells a waiting holder', async () => {
    const link = await openLink({ address: (await scriptedHost(() => undefined)).address });
    const held = await borrow(link);
    held.send(['T']);
    await link.close();
    expect(await held.next()).toMatchObject({ type: 'lost', error: { outcome: 'unknown' } });
  });
});

describe('TLS', () => {
  const [ours, theirs] = [certificateAuthority(), certificateAuthority('Another authority')];
  const server = ours.issue('host');
  const mutual = { ...server, ca: ours.ca, requireClientCertificate: true };

  async function connectWith(
    listenerTls: object | undefined,
    pems: Record<string, string> | undefined,
    servername?: string,
  ) {
    const directory = scratchDirectory();
    onTestFinished(directory.remove);
    for (const [name, pem] of Object.entries(pems ?? {})) writeFileSync(path.join(directory.path, name), pem);
    const tls = pems && { ...Object.fromEntries(Object.keys(pems).map((name) => [name, name])), servername };
    return openLink(
      { address: (await startListener({ tls: listenerTls })).address, tls },
      { baseDirectory: directory.path },
    );
  }

  test.each([
    ['TLS', server, { ca: ours.ca }],
    ['mutual TLS', mutual, { ca: ours.ca, ...ours.issue('gateway') }],
  ])('a call goes over %s', async (_, listenerTls, pems) => {
    expect((await call(await connectWith(listenerTls, pems), 'ECHO SAFE')).text).toEqual(['SAFE']);
  });

  test.each([
    ['an untrusted host', server, { ca: theirs.ca }, undefined],
    ['a host with another name', server, { ca: ours.ca }, 'other.example'],
    ['a host without TLS', undefined, { ca: ours.ca }, undefined],
    ['no client certificate', mutual, { ca: ours.ca }, undefined],
    ['an untrusted client certificate', mutual, { ca: ours.ca, ...theirs.issue('gateway') }, undefined],
  ])('%s keeps the link down', async (_, listenerTls, pems, servername) => {
    expect((await connectWith(listenerTls, pems, servername)).status()).toMatchObject({
      up: false,
      failure: { layer: 'tls' },
    });
  });

  test('a port that expects TLS is named as a likely cause', async () => {
    expect((await connectWith(server, undefined)).status().failure?.error.message).toMatch(
      /does not expect TLS/,
    );
  });
});

describe('RACF', () => {
  test('a host that wants credentials on a ping is used without pings', async () => {
    const host = await answering('OK');
    host.answerPing = () => status(8, 0x28);
    const racf = { user: 'ANN', password: 'PW1' };
    const link = await openLink({ address: host.address, racf, pingAfter: 0 });
    for (const text of ['ONE', 'TWO']) expect((await call(link, text)).text).toEqual(['OK']);
    expect([host.pings.length, host.heard.length]).toEqual([1, 2]);
    expect((await openLink({ address: host.address })).status().up).toBe(false);
  });

  const racf = { user: 'ann', group: 'pay', password: 'Secret9' };

  test('the user signs on with every message but a ping', async () => {
    const host = await answering('OK');
    await call(await openLink({ address: host.address, racf }), 'T');
    expect(host.heard[0]!.bytes.subarray(60, 84)).toEqual(ebcdic('ANN     PAY     Secret9 '));
    expect(host.pings[0]!.bytes.includes(ebcdic('Secret9'))).toBe(false);
  });

  test('a password is in no error, status or log', async () => {
    const { logger, lines } = recordingLogger();
    const listener = await startListener({ users: { ANN: { password: 'Other1' } } }, logger);
    const link = await openLink({ address: listener.address, racf, replyTransids: ['RPLY'] }, { logger });
    link.onAttach(() => undefined);
    const refused = await call(link, 'ECHO A');
    expect(refused.error.message).toMatch(/the password is wrong/);
    await until(() => expect(lines).not.toHaveLength(0));
    const tooLong = await openLink({
      address: listener.address,
      racf: { ...racf, password: 'Secret9toolong' },
    }).catch((error) => error);
    expect(tooLong.field).toBe('systems.IMSC.racf.password');
    expect(inspect([refused, link.status(), lines, tooLong], { depth: 9 })).not.toContain('Secret9');
  });
});
