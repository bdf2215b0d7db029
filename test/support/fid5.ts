// One end of an RTP connection, whose partner is the test.
import { onTestFinished } from 'vitest';
import { silentLogger } from '../../src/core/logger.js';
import type { Channel } from '../../src/core/link.js';
import { nodeEnv } from '../../src/net/node-env.js';
import { HprError } from '../../src/sna/hpr/types.js';
import { SessionTable } from '../../src/sna/independent/session-table.js';

export const bytes = (hex: string) => Buffer.from(hex.replaceAll(' ', ''), 'hex');

/** Its addresses are 0000000100000001 and on. It answers each BIND as an APPC system named SOLNET.SNAA. */
export function scriptedConnection(settings = {}) {
  const sent: string[] = [];
  const handlers: any = {};
  const state = { full: false, ended: [] as string[], attached: [] as Channel[], session: undefined as any };
  const connection: any = {
    send: (message: Buffer) => sent.push(message.toString('hex').toUpperCase()) > 0 && !state.full,
    keepWhile: () => undefined,
    onMessage: (handle) => (handlers.message = handle),
    onDrain: (handle) => (handlers.drain = handle),
    onClose: (handle) => (handlers.close = handle),
  };
  const events = {
    available: () => undefined,
    attach: (channel: Channel) => void state.attached.push(channel),
    ended: (error: Error) => void state.ended.push(error.message),
  };
  const table = new SessionTable(connection, {
    env: { ...nodeEnv, random: () => 0 },
    logger: silentLogger,
    cpName: 'SOLNET.SNAA',
    onBind(incoming) {
      state.session = incoming.open(
        { name: 'H001', protocol: 'appc', luName: 'SOLNET.SNAA', ...settings },
        events,
      );
      state.session.receive(incoming.request);
    },
  });
  onTestFinished(() => handlers.close(new HprError('rtp', 'the test is over')));
  return Object.assign(state, {
    table,
    events,
    /** What has been sent since this was last called. */
    take: () => sent.splice(0),
    feed: (hex: string) => void handlers.message(bytes(hex)),
    drain: () => void handlers.drain(),
  });
}
