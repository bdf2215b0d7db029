import { once } from 'node:events';
import { connect, type Socket } from 'node:net';
import { expect, onTestFinished, test, vi } from 'vitest';
import { startTestGateway } from '../support/gateway.js';

const MEBIBYTE = 1024 * 1024;
const BIG = { code: 'BIG', run: () => Array.from({ length: 500 }, () => 'X'.repeat(30_000)) };

async function setUp() {
  const http = { maxBodyBytes: MEBIBYTE, maxBufferedBytes: MEBIBYTE };
  const gateway = await startTestGateway({ http }, { transactions: [BIG] });
  onTestFinished(() => gateway.close());
  const { hostname, port, host } = new URL(gateway.url);
  return {
    /** A client that reads nothing. */
    send: async (body: string, length = body.length) => {
      const socket = connect(Number(port), hostname).on('error', () => undefined);
      await once(socket, 'connect');
      socket.write(
        `POST /v1/systems/IMSA/converse HTTP/1.1\r\nhost: ${host}\r\ncontent-length: ${length}\r\n\r\n${body}`,
      );
      return socket;
    },
    answers: (status: number, first = async () => {}) =>
      vi.waitFor(
        async () => {
          await first();
          const answer = await gateway.post('/v1/systems/IMSA/converse', {
            records: [`ECHO ${'X'.repeat(200)}`],
          });
          expect(answer.status).toBe(status);
          return answer.body;
        },
        { timeout: 40_000 },
      ),
  };
}

test('unfinished bodies count against one limit, until their clients go', async () => {
  const { send, answers } = await setUp();
  const slow: Socket[] = [];
  // The slow client is the one refused if its last bytes meet the other call's, so it tries again.
  const dawdle = async () => void slow.push(await send(' '.repeat(MEBIBYTE - 100), MEBIBYTE));
  expect(await answers(503, dawdle)).toMatchObject({ condition: 'SYSBUSY', outcome: 'not-sent' });
  for (const socket of slow) socket.destroy();
  await answers(200);
});

test('so does an answer that its client does not read', async () => {
  const { send, answers } = await setUp();
  const slow = await send(JSON.stringify({ records: ['BIG'] }));
  expect((await answers(503)).detail).toContain(`limit of ${MEBIBYTE} bytes`);
  slow.destroy();
  await answers(200);
});
