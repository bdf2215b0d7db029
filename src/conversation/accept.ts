import { GatewayError } from '../core/errors.js';
import type { Channel } from '../core/link.js';
import { Timer } from '../core/timer.js';
import { Conversation } from './conversation.js';
import { DEFAULT_TIMEOUT_MS, type ConversationSettings } from './settings.js';

/** The back end of a conversation that the partner began. If that fails, the channel has been released. */
export function acceptConversation(channel: Channel, settings: ConversationSettings): Promise<Conversation> {
  const { clock, profile } = settings;
  return new Promise((resolve, reject) => {
    const fail = (error: GatewayError): void => {
      channel.release();
      reject(error);
    };
    const timer = new Timer(clock).after(profile?.timeout ?? DEFAULT_TIMEOUT_MS, () =>
      fail(new GatewayError('timeout', 'the partner began a conversation and sent nothing')),
    );
    channel.onFlow((flow) => {
      if (flow.type === 'signal') return;
      timer.clear();
      if (flow.type === 'data') resolve(new Conversation(channel, settings, flow));
      else
        fail('error' in flow ? flow.error : new GatewayError('host', `the partner began with ${flow.type}`));
    });
  });
}
