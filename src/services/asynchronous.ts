// Services that answer 202 and whose replies come through the queues.
import type { Caller } from '../core/caller.js';
import type { Messaging, ReplyReader } from '../messaging/index.js';
import type { Accepted } from '../messaging/schemas.js';
import { isAsynchronous } from './settings.js';
import type { Service } from './service.js';
import type { ServiceAnswer } from './synchronous.js';

const ACCEPTED = 202;

export function answerOfStart(accepted: Accepted): ServiceAnswer {
  return { status: ACCEPTED, json: JSON.stringify(accepted) };
}

/** Throws at once for a body that the service cannot encode. */
export function startService(
  messaging: Messaging,
  { name, settings, targets: [{ system, shape }] }: Service,
  body: unknown,
  caller: Caller,
  idempotencyKey?: string,
  signal?: AbortSignal,
): Promise<ServiceAnswer> {
  const { transaction, editor, component = 1, rtransid, correlate, mode } = settings;
  const records = shape.encodeRequest(body);
  const {
    process: transid,
    resource: termid,
    datastr,
  } = system.rules.address({ transaction, editor, component });
  const names = { transid, termid, datastr };
  const accepted = messaging.starts.start(
    caller,
    { sysid: system.name, ...names, rtransid, records, mode: mode === 'send-last' ? mode : undefined },
    {
      idempotencyKey,
      signal,
      route: `services/${name}`,
      asked: { body },
      service: name,
      correlation: correlate === undefined ? undefined : shape.requestField(records, correlate),
    },
  );
  return accepted.then(answerOfStart);
}

export function replyReaders(services: readonly Service[]): ReplyReader[] {
  return services
    .filter(({ settings }) => isAsynchronous(settings))
    .map(
      ({
        name,
        settings: { rtransid, reply, replies, correlate, dfsMessages },
        targets: [{ system, shape }],
      }) => ({
        name,
        sysid: system.name,
        rtransid,
        dfsMessages,
        correlation: correlate === undefined ? undefined : (records) => shape.replyField(records, correlate),
        decode: (records) =>
          (reply ?? replies) ? (JSON.parse(shape.decodeReply(records).json) as unknown) : undefined,
      }),
    );
}
