import { readdirSync, readFileSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { silentLogger } from '../../../src/core/logger.js';
import { nodeEnv } from '../../../src/net/node-env.js';
import { DataLinkError, type Circuit, type NodeIdentity } from '../../../src/sna/node/data-link.js';
import { HostNode } from '../../../src/sna/node/host.js';
import { PeripheralNodes } from '../../../src/sna/node/network.js';
import { puOf } from '../../../src/sna/node/pu.js';
import { call, echo } from '../../support/sna.js';

test("the node's code imports nothing of DLSw", () => {
  const files = readdirSync('src/sna/node').filter((name) => name.endsWith('.ts'));
  const importers = files.filter((name) =>
    /from '.*(dlsw|router)/.test(readFileSync(`src/sna/node/${name}`, 'utf8')),
  );
  expect(importers).toEqual([]);
});

test('both roles work over a data link in memory', async () => {
  const host = new HostNode(nodeEnv);
  host.application({ name: 'IMSA', protocol: 'lu61' }).onAttach(echo);
  const handlers: ((frame: Buffer) => void)[] = [];
  const closers: ((error: any) => void)[] = [];
  const end = (side: number, { xid }: NodeIdentity): Circuit => ({
    partner: 'memory',
    remoteXid: xid,
    send: (frame) => void setImmediate(() => handlers[1 - side](frame)),
    onFrame: (handle) => void (handlers[side] = handle),
    onClose: (handle) => void closers.push(handle),
    halt: () => closers.splice(0).forEach((handle) => handle(new DataLinkError('xid', 'halted'))),
    cut: () => undefined,
  });
  let closed = 0;
  const open = (node: NodeIdentity) => ({
    connect: () => (host.accept(end(0, node)), Promise.resolve(end(1, node))),
    close: () => void closed++,
  });
  const options = {
    system: 'IMSA',
    netname: 'IMSA',
    protocol: 'lu61',
    partnerIsIms: true,
    sessions: 2,
  } as const;
  const link = new PeripheralNodes(nodeEnv, silentLogger).emptyLink(options, {
    place: '',
    hostCalls: false,
    open,
  });
  onTestFinished(() => host.close());
  link.add(puOf(options, 0));
  await link.start();
  expect(String(await call(link, ['HELLO']))).toBe('HELLO');
  await link.close();
  expect(closed).toBe(1);
});
