// Where IBM's pages allow two readings, a scripted host follows each.
import { expect, test } from 'vitest';
import { ebcdic, fromEbcdic, output, scriptedHost, status } from '../../support/imsconnect-wire.js';
import { borrow, call, openLink } from '../../support/imsconnect.js';
import { until } from '../../support/waiting.js';

test('a stopped datastore (reason 48) sends the call to the next address', async () => {
  const hosts = [await scriptedHost(() => status(8, 0x48)), await scriptedHost(() => output(['OK']))];
  const link = await openLink({ address: hosts.map(({ address }) => address) });
  expect(await call(link, 'PAY')).toMatchObject({ text: ['OK'] });
  expect(hosts.map(({ heard }) => heard.length)).toEqual([1, 1]);
});

test('commit mode 1 asks for the reroute, which applies to the output of a program switch', async () => {
  const host = await scriptedHost(() => output(['OK']));
  await call(await openLink({ address: host.address }), 'PAY');
  const [{ bytes }] = host.heard;
  expect([bytes.toString('hex', 33, 35), bytes.subarray(92, 100)]).toEqual(['2008', ebcdic('LU61$DEF')]);
});

test('a reply that says more is queued has the queue of its client id read', async () => {
  const host = await scriptedHost(({ type }) => (type === ' ' ? output(['OK'], 0x80) : undefined));
  const link = await openLink({ address: host.address });
  link.onAttach(() => undefined);
  await call(link, 'PAY');
  const { clientId } = host.heard.find(({ type }) => type === ' ')!;
  const fetched = () =>
    host.heard.filter(({ type }) => type === 'R').map(({ bytes }) => fromEbcdic(bytes.subarray(92, 100)));
  await until(() => expect(fetched().sort()).toEqual([clientId, 'LU61$DEF'].sort()));
});

test.each([
  ['with the output', (reply: Buffer) => Buffer.concat([reply, status(4, 0x61)]), (reply: Buffer) => reply],
  [
    'only once the next call has left',
    (reply: Buffer) => reply,
    (reply: Buffer) => Buffer.concat([status(4, 0x61), reply]),
  ],
])("reason 61 that follows a last output %s is nobody's answer", async (_, first, second) => {
  const replies = [first(output(['BYE'])), second(output(['NEXT']))];
  const host = await scriptedHost(() => replies.shift());
  const link = await openLink({ address: host.address });
  expect([(await call(link, 'CONV')).text, (await call(link, 'PAY')).text]).toEqual([['BYE'], ['NEXT']]);
});

test.each([
  ['closes', true, 3],
  ['keeps', false, 1],
])('a host that %s the socket after 04/61 loses no call', async (_, closes, sockets) => {
  const closing = new Set();
  const host = await scriptedHost(({ type, socket }) => {
    if (closing.has(socket)) return void socket.destroy();
    if (type === 'A' && closes) closing.add(socket);
    return type === 'A' ? status(4, 0x61) : output(['OK'], 0x20);
  });
  host.answerPing = ({ socket }) =>
    closing.has(socket) ? void socket.destroy() : output(['*PING RESPONSE*']);
  const link = await openLink({ address: host.address, syncLevel: 'confirm', pingAfter: 60_000 });
  for (let count = 0; count < 3; count++) expect(await call(link, 'PAY')).toMatchObject({ text: ['OK'] });
  expect(new Set(host.heard.map(({ socket }) => socket)).size).toBe(sockets);
  if (!closes) expect(host.pings).toHaveLength(2);
});

test.each([
  ['says nothing', false, [0x28, 0x28]],
  ['runs the timer out', true, [0x28, 0x01]],
])(
  'the ACK of a step leaves IMS a second to commit, with a host that then %s',
  async (_, notifies, timers) => {
    const host = await scriptedHost(({ type, bytes }) =>
      type !== 'A' ? output(['STEP'], 0x60) : notifies ? status(0x28, bytes[21]) : undefined,
    );
    const held = await borrow(await openLink({ address: host.address, syncLevel: 'confirm' }));
    for (let step = 0; step < 3; step++) {
      held.send(['CONV']);
      expect(await held.next()).toMatchObject({ text: ['STEP'] });
    }
    expect(host.heard.filter(({ type }) => type === 'A').map(({ bytes }) => bytes[21])).toEqual(timers);
  },
);
