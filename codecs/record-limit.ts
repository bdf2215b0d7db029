import { CodecError } from './errors.js';
import { SENSE } from './sna/sense.js';

/** In one message. A record costs about 100 bytes of memory however short it is, so bytes alone are no limit. */
export const MAX_RECORDS = 200_000;
export const TOO_MANY_RECORDS = `a message has more than the limit of ${MAX_RECORDS} records`;

export function checkRecordCount(count: number): void {
  if (count <= MAX_RECORDS) return;
  throw new CodecError(TOO_MANY_RECORDS, {
    sense: SENSE.outOfResources,
  });
}
