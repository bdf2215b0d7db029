// What the chains of one side of an LU6.1 session hold, and what IMS will not take.
import type { Chain } from './chain.js';
import { Records } from './records.js';
import type { Verdict } from './rules.js';
import { CATEGORY, CODE, RU, type ObservedPiu } from './unit.js';

const IMS_SENSES = [0x080d, 0x0813, 0x0814, 0x0821, 0x0846, 0x0847, 0x0864, 0x0865, 0x0866, 0x0867];
const IMS_STATUSES = [0x00060000, 0x00070000, 0x08640000, 0x08650000, 0x08660000];
const IMS_RECFMS = [0, 1, 4, 5];
const ATTACH = 0x050202;
const SCHEDULER = 0x060802;
const ERROR_HEADER = 7;
const VLVB = 1;
const LONGEST_NAME = 8;
/** DPN, PRN, RDPN, RPRN and DQN. */
const NAMES = 5;

export function checkSenseForIms({ sense }: ObservedPiu): Verdict {
  return sense === undefined || IMS_SENSES.includes(sense) ? undefined : 'ims-sense';
}

export class Lu61Content {
  /** Set while a chain is one whole message of VLVB records. */
  #records?: Records;

  constructor(private readonly toIms: boolean) {}

  check(request: ObservedPiu, chain: Chain): Verdict {
    if (request.beginsChain) this.#records = undefined;
    if (request.category !== CATEGORY.data) {
      const isBadStatus =
        request.code === CODE.lustat && !IMS_STATUSES.includes(request.bytes.readUInt32BE(RU + 1));
      return this.toIms && isBadStatus ? 'ims-lustat' : undefined;
    }
    if (this.toIms && request.ruLength === 0) return 'ims-empty-ru';
    if (request.endsChain && chain.first.headerType === ERROR_HEADER && !chain.first.eb && !request.cd) {
      return 'error-header-ends';
    }
    const dataAt = request.beginsChain && request.formatted ? this.#checkHeaders(request) : 0;
    if (typeof dataAt !== 'number') return dataAt;
    const verdict = this.#records?.follow(request.bytes, RU + dataAt);
    return (
      verdict ??
      (request.endsChain && !chain.answered && this.#records?.whole === false
        ? 'record-unfinished'
        : undefined)
    );
  }

  /** Where the data begins. Headers that go on in the next RU are not followed. */
  #checkHeaders(request: ObservedPiu): Verdict | number {
    let attaches = 0;
    let vlvb = false;
    let at = 0;
    for (let more = true; more; at += request.ru(at)) {
      const length = request.ru(at);
      if (at + Math.max(length, 1) > request.ruLength) {
        if (!request.endsChain) return undefined;
        return at > 0 && at === request.ruLength ? 'fmh-concatenation' : 'fmh-length';
      }
      more = (request.ru(at + 1) & 0x80) !== 0;
      const type = request.ru(at + 1) & 0x7f;
      const isCommand = type === 5 || type === 6;
      if (length < (isCommand ? 6 + request.ru(at + 5) : type === ERROR_HEADER ? 8 : 2)) return 'fmh-length';

      const command = (type << 16) | (request.ru(at + 2) << 8) | request.ru(at + 3);
      if (command === ATTACH) {
        if (++attaches > 1) return 'fmh-concatenation';
        if (request.ru(at + 5) < 2) return 'fmh-length';
        vlvb = request.ru(at + 7) === VLVB && (request.ru(at + 4) & 0x03) === 1;
      }
      const verdict =
        command === ATTACH || command === SCHEDULER ? this.#checkNames(request, at, command) : undefined;
      if (verdict) return verdict;
      if (type === ERROR_HEADER) vlvb = false;
    }
    if (vlvb) this.#records = new Records(false);
    return at;
  }

  #checkNames(request: ObservedPiu, start: number, command: number): Verdict {
    const end = start + request.ru(start);
    let hasMoreThanNames = false;
    for (let at = start + 6 + request.ru(start + 5), count = 0; at < end; at += 1 + request.ru(at), count++) {
      const length = request.ru(at);
      if (at + 1 + length > end || (count < NAMES && length > LONGEST_NAME)) return 'fmh-parameter';
      hasMoreThanNames ||= count >= NAMES && length > 0;
    }
    if (!this.toIms) return undefined;
    if (command === SCHEDULER)
      return request.ru(start + 4) & 0x50 || hasMoreThanNames ? 'ims-scheduler' : undefined;
    const acceptable =
      request.ru(start + 6) <= 3 && IMS_RECFMS.includes(request.ru(start + 7)) && !hasMoreThanNames;
    return acceptable ? undefined : 'ims-attach';
  }
}
