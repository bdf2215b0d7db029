import { expect, onTestFinished, test } from 'vitest';
import { silentLogger } from '../../../src/core/logger.js';
import type { Circuit, NodeIdentity } from '../../../src/sna/node/data-link.js';
import { HostNode } from '../../../src/sna/node/host.js';
import { PeripheralNodes } from '../../../src/sna/node/network.js';
import { puOf } from '../../../src/sna/node/pu.js';
import { manualClock } from '../../support/manual-clock.js';

const INIT_SELF = Buffer.from('010681', 'hex');
const MINUTE = 60_000;

test('a refused INIT-SELF is repeated less and less often, down to about once a minute', async () => {
  const { env, advance } = manualClock();
  const host = new HostNode(env);
  onTestFinished(() => host.close());
  const logons: number[] = [];
  const handlers: ((frame: Buffer) => void)[] = [];
  const end = (side: number, { xid }: NodeIdentity): Circuit => ({
    partner: 'memory',
    remoteXid: xid,
    send(frame) {
      if (side === 1 && frame.includes(INIT_SELF)) logons.push(env.now());
      queueMicrotask(() => handlers[1 - side](frame));
    },
    onFrame: (handle) => void (handlers[side] = handle),
    onClose: () => undefined,
    halt: () => undefined,
    cut: () => undefined,
  });
  const open = (node: NodeIdentity) => ({
    connect: async () => {
      const ours = end(1, node);
      setImmediate(() => host.accept(end(0, node)));
      return Promise.resolve(ours);
    },
    close: () => undefined,
  });
  const options = { system: 'IMSA', netname: 'IMSA', protocol: 'lu61', sessions: 1 } as const;
  const link = new PeripheralNodes(env, silentLogger).emptyLink(options, {
    place: '',
    hostCalls: false,
    open,
  });
  link.add(puOf(options, 0));
  await link.start();
  const pass = async (time: number) => {
    for (let passed = 0; passed < time; passed += 250) {
      advance(250);
      await new Promise(setImmediate);
    }
  };
  await pass(10 * MINUTE);
  const pauses = logons.slice(1).map((time, index) => time - logons[index]);
  expect(pauses[0]).toBeLessThanOrEqual(1000);
  expect(logons.length).toBeLessThan(30);
  expect(Math.min(...pauses.slice(-5))).toBeGreaterThanOrEqual(0.75 * MINUTE);

  host.application({ name: 'IMSA', protocol: 'lu61' });
  await pass(MINUTE + 1000);
  expect(link.status().up).toBe(true);
});
