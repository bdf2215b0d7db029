// Services that answer 202 and whose replies come through the queues.
import type { Messaging, ReplyReader } from '../messaging/index.js';
import type { Accepted } from '../messaging/schemas.js';
import { storedLink } from '../messaging/starts/shipped-starts.js';
import { problemError } from './mapping/host-errors.js';
import type { ModeCall } from './modes.js';
import type { Service } from './service.js';
import type { ServiceAnswer } from './synchronous.js';

const ACCEPTED = 202;

export function answerOfStart(accepted: Accepted): ServiceAnswer {
  return { status: ACCEPTED, json: JSON.stringify(accepted), start: accepted.id };
}

/** Throws at once for a body that the service cannot encode. */
export function startService(
  messaging: Messaging,
  {
    service: { name, settings, targets },
    body,
    context,
    asked,
    caller,
    idempotencyKey,
    origin,
    signal,
  }: ModeCall,
  mode?: 'send-last',
): Promise<ServiceAnswer> {
  const [{ system, mapping, program }] = targets;
  const { transaction = '', editor, component = 1, rtransid, correlate } = settings;
  const records = mapping.encodeRequest(body, false, context);
  const {
    process: transid,
    resource: termid,
    datastr,
  } = system.rules.address({ transaction, editor, component });
  const names = program ? storedLink(program.linkOf(records), origin) : { transid, termid, datastr };
  const accepted = messaging.starts.start(
    caller,
    { sysid: system.name, rtransid, records, mode, ...names },
    {
      idempotencyKey,
      signal,
      route: `services/${name}`,
      asked,
      service: name,
      correlation: correlate === undefined ? undefined : mapping.requestField(records, correlate),
    },
  );
  return accepted.then(answerOfStart);
}

export function replyReaders(services: readonly Service[]): ReplyReader[] {
  return services
    .filter(({ mode }) => mode.asynchronous)
    .map(
      ({
        name,
        settings: { transaction, rtransid, reply, replies, commarea, containers, correlate, dfsMessages },
        targets: [{ system, mapping, program }],
      }) => ({
        name,
        sysid: system.name,
        transaction,
        rtransid,
        dfsMessages,
        decodeRequest: (records, names) => mapping.decodeRequest(records, names),
        recordsOf: program && ((result) => program.recordsOf(result)),
        correlation:
          correlate === undefined
            ? undefined
            : (records, headers) => mapping.replyField(records, correlate, headers),
        decode(records, headers) {
          if (!(reply ?? replies ?? commarea ?? containers)) return undefined;
          const { json, isProblem } = mapping.decodeReply(records, undefined, headers);
          if (isProblem) throw problemError(json);
          return JSON.parse(json) as unknown;
        },
      }),
    );
}
