import type { CodePage } from '../../../codecs/ebcdic/index.js';
import type { Message } from '../../../queues/start-record.js';
import { messageOf } from '../../core/errors.js';
import type { ReplyReader } from '../context.js';
import type { StartData } from '../schemas.js';
import { textOf } from './start-flows.js';

/** A start's records for an operator. `page` is undefined for a system that has left the configuration. */
export function dataOf(
  { start, records: base64 }: Message,
  page: CodePage | undefined,
  readers: readonly ReplyReader[],
): StartData {
  const bytes = base64.map((record) => Buffer.from(record, 'base64'));
  const texts = bytes.map((record) => page && textOf(record, page));
  const raw = { base64, records: texts.every((text) => text !== undefined) ? texts : undefined };
  if (start.service === undefined || bytes.length === 0) return raw;
  const reader = readers.find(({ name, sysid }) => name === start.service && sysid === start.sysid);
  if (!reader) return { ...raw, undecoded: `${start.service} no longer makes starts on ${start.sysid}` };
  const containers = start.shipped?.link?.containers?.map(({ name }) => name);
  try {
    return { ...raw, json: reader.decodeRequest(bytes, containers) };
  } catch (error) {
    return { ...raw, undecoded: `it does not fit today's layout of ${start.service}: ${messageOf(error)}` };
  }
}
