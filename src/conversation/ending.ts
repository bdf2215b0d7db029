// The two ways to end a call's conversation while the partner still waits for us.
import { SENSE } from '../../codecs/sna/index.js';
import { GatewayError } from '../core/errors.js';
import type { DataFlow, ErrorFlow } from '../core/flow.js';
import type { Channel } from '../core/link.js';
import type { System } from '../core/system.js';

export const END: DataFlow = { type: 'data', headers: [], records: [], indicator: 'end' };

const ABEND: ErrorFlow = {
  type: 'error',
  error: new GatewayError('conflict', 'the conversation was abandoned', { sense: SENSE.systemAbend }),
  indicator: 'end',
};

/** A normal end, at which the partner commits what it holds. */
export function endConversation(channel: Channel): void {
  channel.send(END);
  channel.release();
}

/** An abnormal end, at which the partner backs out. One that commits each message holds nothing, and just ends. */
export function abandonConversation(system: System, channel: Channel): void {
  if (system.rules.commitsEachMessage) return endConversation(channel);
  channel.send(ABEND);
  channel.release();
}
