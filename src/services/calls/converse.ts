// The one-shot CONVERSE: a raw message to a system, and its reply.
import { z } from 'zod';
import type { AttachHeader } from '../../../codecs/fmh/index.js';
import type { Caller } from '../../core/caller.js';
import { milliseconds } from '../../config/fields.js';
import {
  attachFields,
  decodeRecords,
  encodeRecords,
  encodingField,
  recordsField,
  toBase64,
} from '../../config/records.js';
import { requireRawAccess } from '../../security/raw-access.js';
import { onlyCommands } from '../../core/shipping.js';
import type { System } from '../../core/system.js';
import type { CallOptions, Calls } from './calls.js';
import { Uncommitted } from '../../conversation/exchange.js';

export const converseRequest = z.strictObject({
  attach: attachFields.optional(),
  records: recordsField.min(1),
  encoding: encodingField,
  timeout: milliseconds.min(1).optional(),
  dfsMessages: z
    .boolean()
    .optional()
    .describe('False takes a reply that starts with a DFS message number as data'),
});

export const converseReply = z.strictObject({ attach: attachFields, records: recordsField });

export type ConverseRequest = z.output<typeof converseRequest>;
export type ConverseReply = z.output<typeof converseReply>;

function fieldsOf(header: AttachHeader | undefined): ConverseReply['attach'] {
  const { kind, ...fields } = header ?? { kind: 'attach' };
  return fields;
}

/** Checks and encodes the request, and returns the function that sends it. */
export function prepareConverse(
  calls: Calls,
  system: System,
  { attach = {}, records, encoding, timeout, dfsMessages }: ConverseRequest & { timeout: number },
  caller: Caller,
  { signal, onAttempt }: Pick<CallOptions, 'signal' | 'onAttempt'> = {},
): () => Promise<ConverseReply> {
  if (system.shipping?.exclusive) throw onlyCommands(system.name);
  const bytes = encodeRecords(records, encoding, system.page);
  requireRawAccess(caller, system, attach, bytes);
  const user = system.users?.of(caller);
  const request = system.rules.attach(attach, system.page)(bytes);
  return async () => {
    const watched = calls.monitor.call(system.name);
    try {
      const reply = await calls.call(system, request, {
        deadline: calls.clock.now() + timeout,
        dfsMessages,
        user,
        signal,
        onAttempt,
      });
      const decoded = decodeRecords(reply.records, encoding, system.page);
      watched.succeeded();
      return { attach: fieldsOf(reply.attach), records: decoded };
    } catch (error) {
      watched.failed(error);
      if (!(error instanceof Uncommitted)) throw error;
      // The reply may say why.
      throw error.with({ extra: { base64: toBase64(error.records) } });
    }
  };
}
