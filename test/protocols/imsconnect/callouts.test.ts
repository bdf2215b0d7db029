// The gateway's callout bytes against a scripted host. All are written out from IBM's tables, without the codec.
import { expect, test } from 'vitest';
import {
  ebcdic,
  fromEbcdic,
  hex,
  output,
  scriptedHost,
  segment,
  status,
  withLength,
  type Heard,
} from '../../support/imsconnect-wire.js';
import { openLink } from '../../support/imsconnect.js';
import { until } from '../../support/waiting.js';

const token = (number: number) =>
  Buffer.concat([
    hex('0028 0007'),
    ebcdic('IMS1'),
    hex('0102030405060708'),
    Buffer.alloc(8, number),
    ebcdic('PRICE   ANN     '),
  ]);
const callout = (number: number, ...pieces: Buffer[]) =>
  withLength(
    segment(Buffer.concat([ebcdic('*CORTKN*'), token(number)])),
    ...pieces,
    segment(ebcdic('*CSMOKY*'), 0x2000),
  );
const data = (text: string) => withLength(ebcdic(text));
const blanks = (count: number) => ebcdic(' '.repeat(count));

/** The host gives one request for each fetch or verdict, and then waits. */
async function serve(
  requests: Buffer[],
  { respond = (_: Heard): Buffer | undefined => output([]), settings = {}, run }: any = {},
) {
  let fetching: Heard | undefined;
  const host = await scriptedHost((heard) => {
    if (heard.type === 'L') return respond(heard);
    if (heard.type === 'C') return (fetching?.socket.write(status(0x2c, 0x3b)), status(8, 0x3b));
    fetching = heard;
    return heard.type === 'N' && heard.bytes[7] === 0x20 ? status(0x28, 1) : requests.shift();
  });
  const link = await openLink({ address: host.address, callout: ['price'], ...settings });
  const seen = { taken: [] as any[], ended: [] as any[], refused: [] as string[] };
  link.serveCallouts!({
    accept(name, request) {
      seen.taken.push({ name, ...request, text: fromEbcdic(request.data) });
      return {
        run: run ?? (() => Promise.resolve({ result: 'ok', data: ebcdic('DONE') })),
        ended: (_, undelivered) => void seen.ended.push(undelivered?.outcome ?? 'delivered'),
      };
    },
    refused: (_, why) => void seen.refused.push(why),
    fetching: () => undefined,
  });
  const heard = (type: string) => host.heard.filter((each) => each.type === type);
  return { link, heard, ...seen };
}

test('a callout is fetched at level 3, acknowledged, and answered on another socket with its token', async () => {
  const { heard, taken, ended } = await serve([callout(1, data('ASK'))], {
    settings: { encoding: 'ascii', exit: 'SAMPLE', sessions: 0 },
  });
  await until(() => expect(ended).toEqual(['delivered']));
  expect(taken).toMatchObject([{ name: 'PRICE', userid: 'ANN', text: 'ASK' }]);
  const [fetch, ack, response] = ['R', 'A', 'L'].map((type) => heard(type)[0]);
  expect(fetch.bytes).toEqual(
    Buffer.concat([
      hex('000000A8 00A0 03 80'),
      ebcdic('*SAMPL1*'),
      hex('0000 0000 42 02 10 00'),
      ebcdic(fetch.clientId),
      hex('00 40 01'),
      ebcdic('R        IMS1    '),
      blanks(40),
      ebcdic('PRICE   '),
      blanks(24),
      Buffer.alloc(40),
      hex('00040000'),
    ]),
  );
  expect([ack.socket === fetch.socket, ack.bytes[7]]).toEqual([true, 0]);
  expect(response.clientId).not.toBe(fetch.clientId);
  expect(response.bytes.toString('hex', 0, 8)).toBe('000000b000a00300');
  expect(response.bytes.subarray(124)).toEqual(Buffer.concat([token(1), data('DONE'), hex('00040000')]));
});

test('a MOD name and control data before the data are passed over', async () => {
  const control = withLength(ebcdic('*CTLDAT*'), hex('00000000'), data('<A>B</A>'));
  const { taken } = await serve([
    callout(1, control, data('ASK')),
    callout(2, data('*CTLDAT* IS DATA')),
    callout(3, segment(ebcdic('*REQMOD*PAYMOD  ')), data('')),
  ]);
  await until(() => expect(taken.map(({ text }) => text)).toEqual(['ASK', '*CTLDAT* IS DATA', '']));
});

test('a request whose length is wrong is discarded alone, and the fetch goes on', async () => {
  const { heard, refused, taken } = await serve([callout(1, hex('00000063 C1')), callout(2, data('NEXT'))]);
  await until(() => expect(taken).toMatchObject([{ text: 'NEXT' }]));
  expect(refused).toEqual([expect.stringContaining('99')]);
  const [{ bytes }] = heard('N');
  expect([bytes[7], bytes.readUInt16BE(16), bytes[34], heard('R').length]).toEqual([0x10, 2001, 0x09, 1]);
});

test('a failure is an error response with its code and text', async () => {
  const run = () => Promise.resolve({ result: 'failed', text: ebcdic('NO') });
  const { heard, ended } = await serve([callout(1, data('ASK'))], { run });
  await until(() => expect(ended).toHaveLength(1));
  const [{ bytes }] = heard('L');
  expect([bytes[7], bytes.readUInt16BE(16), bytes.subarray(164, -4)]).toEqual([0x10, 2003, data('NO')]);
});

test.each([
  ['refuses it', [status(0x10, 0x1a)], 'rejected'],
  ['loses the socket, and then takes it', [undefined, output([])], 'delivered'],
  ['loses the socket, and then refuses it', [undefined, status(0x10, 0x1a)], 'unknown'],
  ['has its datastore stopped for a moment', [status(8, 0x48), output([])], 'delivered'],
])('an answer when the host %s', async (_, answers, end) => {
  const respond = ({ socket }: Heard) => answers.shift() ?? void socket.destroy();
  const { ended, taken } = await serve([callout(1, data('ASK'))], { respond });
  await until(() => expect(ended).toEqual([end]));
  expect([taken.length, answers.length]).toEqual([1, 0]);
});

test('a request that comes again while it is worked on is not run twice, and one too many stays with IMS', async () => {
  const requests = [1, 1, 2, 3].map((number) => callout(number, data(`ASK ${number}`)));
  const { heard, taken } = await serve(requests, {
    run: () => new Promise(() => undefined),
    settings: { calloutConcurrency: 2 },
  });
  await until(() => expect(heard('N')).toHaveLength(1));
  expect([taken.map(({ text }) => text), heard('N')[0].bytes[7]]).toEqual([['ASK 1', 'ASK 2'], 0x20]);
});

test("a stop cancels the fetch's timer under its client id", async () => {
  const { link, heard } = await serve([]);
  await until(() => expect(heard('R')).toHaveLength(1));
  await link.stopCallouts!();
  expect(heard('C').map(({ clientId }) => clientId)).toEqual([heard('R')[0].clientId]);
});
