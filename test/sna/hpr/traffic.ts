import { buildFmh5, buildVariable } from '../../../codecs/gds/index.js';
import { buildBind, buildFid5, buildUnbind, LU62_BIND, SENDERS_ADDRESS } from '../../../codecs/sna/index.js';
import { capturing } from '../../../src/net/capture.js';
import { nodeEnv } from '../../../src/net/node-env.js';
import { echoingPair, hex, until } from './support.js';

/** SECRET in EBCDIC. */
export const PASSWORD = hex('E2C5C3D9C5E3');
export const ATTACH = buildFmh5({
  program: 'BANK',
  mapped: true,
  syncLevel: 0,
  userid: 'ANN',
  password: 'SECRET',
});
export const ATTACHES = 40;

/** Writes a capture of a link's whole life, with losses, and with attaches that are whole or spread over two RUs. */
export async function captureTraffic(file: string) {
  const capture = capturing(nodeEnv, file);
  const { host, node, connect } = await echoingPair({ env: capture.env });
  const { connection, got } = await connect();
  let sent = 0;
  const send = (rh, ru, address = 5n) =>
    connection.send(buildFid5(address, { expedited: rh === 0x6b8000, snf: ++sent, rh, ru }));
  send(0x6b8000, buildBind({ ...LU62_BIND, plu: 'NETA.GW01', slu: 'NETA.CICP' }), 5n | SENDERS_ADDRESS);
  const record = buildVariable(0x12ff, Buffer.alloc(3000, 0xc1));
  send(0x0a9080, ATTACH.subarray(0, 12));
  send(0x019020, Buffer.concat([ATTACH.subarray(12), record]));
  await until(() => got.length === sent);
  host.loseDatagrams(0.1);
  for (let count = 1; count < ATTACHES; count++) send(0x0b90a0, Buffer.concat([ATTACH, record]));
  await until(() => got.length === sent);
  host.loseDatagrams(0);
  send(0x6b8000, buildUnbind({ type: 0xfe, sense: '08640000' }));
  await until(() => got.length === sent);
  connection.close();
  await until(() => connection.closed);
  await node.close();
  await capture.close();
}
