// What a service's `mode` means. A new mode is one entry in `MODES`: the settings, the routes and OpenAPI follow it.
import type { Caller } from '../core/caller.js';
import type { Origin } from '../core/shipping.js';
import type { Messaging } from '../messaging/index.js';
import type { Sending } from '../messaging/once.js';
import type { IdempotencyKey } from '../messaging/sent-key.js';
import { startService } from './asynchronous.js';
import type { RequestContext } from './mapping/index.js';
import type { Programs } from './programs/index.js';
import type { Service } from './service.js';
import type { ServiceAnswer, SynchronousServices } from './synchronous.js';

/** The settings that only some modes take. */
export const MODE_SETTINGS = ['component', 'rtransid', 'correlate'] as const;

export interface ModeCall {
  service: Service;
  /** The service's, in the order in which this call tries them. */
  targets: Service['targets'];
  body: unknown;
  context: RequestContext;
  /** What a repeat of the idempotency key must have too. */
  asked: object;
  caller: Caller;
  idempotencyKey?: IdempotencyKey;
  conversation?: string;
  origin?: Origin;
  signal?: AbortSignal;
  /** Of a keyed call. */
  sending?: Sending;
}

export interface ServiceMode {
  /** It answers 202, its replies come through the queues, and `call` keeps the idempotency key with the start. */
  asynchronous: boolean;
  /** Its answer can name a conversation, which the next call goes on with. */
  conversational: boolean;
  /** A service may name a `program` in place of a transaction. */
  linksPrograms: boolean;
  takes: readonly (typeof MODE_SETTINGS)[number][];
  call(
    call: ModeCall,
    parts: { synchronous: SynchronousServices; programs: Programs; messaging: Messaging },
  ): Promise<ServiceAnswer>;
}

const WAITS = {
  asynchronous: false,
  conversational: false,
  linksPrograms: false,
  takes: ['component'],
} as const;
const QUEUES = {
  asynchronous: true,
  conversational: false,
  linksPrograms: false,
  takes: ['component', 'rtransid', 'correlate'],
} as const;

const table = <Name extends string>(modes: Record<Name, ServiceMode>): Record<Name, ServiceMode> => modes;

export const MODES = table({
  converse: {
    ...WAITS,
    linksPrograms: true,
    call: (call, { synchronous, programs }) => (call.targets[0].program ? programs : synchronous).call(call),
  },
  conversation: { ...WAITS, conversational: true, call: (call, { synchronous }) => synchronous.step(call) },
  start: { ...QUEUES, linksPrograms: true, call: (call, { messaging }) => startService(messaging, call) },
  'send-last': { ...QUEUES, call: (call, { messaging }) => startService(messaging, call, 'send-last') },
});

export const MODE_NAMES = Object.keys(MODES) as [keyof typeof MODES, ...(keyof typeof MODES)[]];
