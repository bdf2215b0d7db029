// CNOS on one session. A request or a reply that is spread over several RUs is not judged.
import type { Verdict } from './rules.js';
import { CATEGORY, RU, type ObservedPiu } from './unit.js';

const ATTACH = 5;
const PROGRAM = Buffer.of(2, 0x06, 0xf1);
const VARIABLE = 0x1210;
const SHORTEST = 17;
const [REQUEST, REFUSED, ACCEPTED] = [0x02, 0x08, 0x0a];
const AS_ASKED = 0;
const [SERVICE_AT, REPLY_AT, LIMIT_AT, SOURCE_AT, TARGET_AT, MODE_AT] = [4, 5, 9, 11, 13, 15];

const isWhole = (record: Buffer): boolean =>
  record.length >= SHORTEST &&
  record.readUInt16BE(0) === record.length &&
  record.readUInt16BE(2) === VARIABLE;
const winnersFit = (record: Buffer): boolean =>
  record.readUInt16BE(SOURCE_AT) + record.readUInt16BE(TARGET_AT) <= record.readUInt16BE(LIMIT_AT);

export class CnosContent {
  /** By sender, since a bid that loses is never answered. */
  readonly #requests = new Map<string, Buffer>();

  check(unit: ObservedPiu): Verdict {
    if (unit.isResponse || unit.category !== CATEGORY.data) return undefined;
    const ru = unit.bytes.subarray(RU);
    if (unit.formatted && unit.headerType === ATTACH) {
      this.#requests.delete(unit.from);
      const programAt = 6 + unit.ru(5);
      const isCnos = ru.subarray(programAt, programAt + PROGRAM.length).equals(PROGRAM);
      const record = ru.subarray(unit.ru(0));
      if (!isCnos || !unit.endsChain) return undefined;
      if (!isWhole(record) || record[SERVICE_AT] !== REQUEST || !unit.cd) return 'cnos-request';
      this.#requests.set(unit.from, record);
      return winnersFit(record) ? undefined : 'cnos-winners';
    }
    const [, request] = [...this.#requests].find(([from]) => from !== unit.from) ?? [];
    this.#requests.clear();
    return request && !unit.formatted && unit.ceb && isWhole(ru) ? checkReply(request, ru) : undefined;
  }
}

function checkReply(request: Buffer, reply: Buffer): Verdict {
  if (reply[SERVICE_AT] === REFUSED) return undefined;
  const same = (from: number, to?: number): boolean =>
    reply.subarray(from, to).equals(request.subarray(from, to));
  if (reply[SERVICE_AT] !== ACCEPTED || !same(MODE_AT)) return 'cnos-reply';
  if (reply.readUInt16BE(LIMIT_AT) > request.readUInt16BE(LIMIT_AT)) return 'cnos-reply';
  if (reply[REPLY_AT] === AS_ASKED && !same(LIMIT_AT, MODE_AT)) return 'cnos-reply';
  return winnersFit(reply) ? undefined : 'cnos-winners';
}
