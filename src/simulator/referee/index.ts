// The referee checks every PIU of one circuit against the protocol, in both directions, independently of the
// sessions.
import { checkResponseForm } from './commands.js';
import { RULES, type Rule, type Verdict } from './rules.js';
import { Session } from './session.js';
import { CATEGORY, CODE, RU, TH_BYTES, ObservedPiu, type Side } from './unit.js';

export { RULES, type Rule, type Side };

export interface Violation {
  rule: Rule;
  /** What a host would answer, as eight hex digits. */
  sense: string;
  message: string;
}

export interface RefereeOptions {
  /** A session whose BIND names one of these as the host's LU is also held to IMS's own rules. */
  imsNames?: readonly string[];
}

const ODAI = 0x02;
const FIRST_SEGMENT = 0x08;
const LAST_SEGMENT = 0x04;
const MOST_SEGMENTS = 0x10000;

/** The same number for both directions: ODAI, the host's address, and the LU's in the low byte. */
function sessionKey(from: Side, frame: Buffer): number {
  const [host, lu] =
    from === 'host' ? [frame.readUInt8(3), frame.readUInt8(2)] : [frame.readUInt8(2), frame.readUInt8(3)];
  return ((frame.readUInt8(0) & ODAI) << 16) | (host << 8) | lu;
}

export class Referee {
  readonly #imsNames: readonly string[];
  readonly #sessions = new Map<number, Session>();
  readonly #segments = { host: new Map<number, Buffer[]>(), peripheral: new Map<number, Buffer[]>() };
  readonly #activeLus = new Set<number>();
  /** LUs whose ACTLU or DACTLU is not yet answered, so that what they send may be from before it. */
  readonly #changingLus = new Set<number>();
  #puActivated = false;

  constructor({ imsNames = [] }: RefereeOptions = {}) {
    this.#imsNames = imsNames;
  }

  /** Takes every frame, a PIU or a segment, in the order in which the host sends and receives them. */
  inspect(from: Side, frame: Buffer): Violation | undefined {
    const rule = this.#checkFrame(from, frame);
    if (!rule) return undefined;
    const [sense, words] = RULES[rule];
    const headers = frame.toString('hex', 0, RU).toUpperCase();
    return { rule, sense, message: `the ${from} broke the rule that ${words} (frame ${headers})` };
  }

  #checkFrame(from: Side, frame: Buffer): Verdict {
    if (frame.length < TH_BYTES) return 'short-frame';
    if (frame.readUInt8(0) >> 4 !== 2) return 'fid2';
    const key = sessionKey(from, frame);
    const whole = this.#join(from, key, frame);
    if (whole === undefined) return undefined;
    const verdict = typeof whole === 'string' ? whole : this.#checkUnit(key, new ObservedPiu(from, whole));
    if (verdict) this.#sessions.get(key)?.abandon();
    return verdict;
  }

  #join(from: Side, key: number, frame: Buffer): Buffer | Verdict {
    const format = frame.readUInt8(0);
    const isFirst = (format & FIRST_SEGMENT) !== 0;
    if (isFirst && frame.length < RU) return 'short-frame';
    const unfinished = this.#segments[from];
    if (isFirst && format & LAST_SEGMENT && unfinished.size === 0) return frame;

    // The expedited flow may overtake the normal one.
    const flow = key * 2 + (format & 0x01);
    const parts = unfinished.get(flow) ?? [];
    unfinished.delete(flow);
    const inOrder = isFirst ? parts.length === 0 : parts[0]?.readUInt16BE(4) === frame.readUInt16BE(4);
    if (!inOrder || parts.push(isFirst ? frame : frame.subarray(TH_BYTES)) > MOST_SEGMENTS)
      return 'segment-order';
    if (format & LAST_SEGMENT) return Buffer.concat(parts);
    unfinished.set(flow, parts);
    return undefined;
  }

  #checkUnit(key: number, unit: ObservedPiu): Verdict {
    const verdict = unit.isResponse ? checkResponseForm(unit) : undefined;
    if (verdict) return verdict;
    const lu = key & 0xff;
    if (key === lu) return this.#checkSscp(lu, unit);
    const isDependent = key >> 16 === 0;
    if (isDependent && !this.#activeLus.has(lu)) {
      return unit.isResponse || unit.code === CODE.unbind || this.#changingLus.has(lu)
        ? undefined
        : 'lu-active';
    }
    let session = this.#sessions.get(key);
    if (!session) this.#sessions.set(key, (session = new Session(this.#imsNames)));
    return session.check(unit);
  }

  #checkSscp(lu: number, unit: ObservedPiu): Verdict {
    const { code, isResponse, hasSense } = unit;
    if (unit.category !== CATEGORY.sessionControl) {
      const mayFlow = lu === 0 || isResponse || this.#activeLus.has(lu) || this.#changingLus.has(lu);
      return mayFlow ? undefined : 'lu-active';
    }
    if (isResponse) {
      if (code === CODE.actlu && !hasSense) this.#activeLus.add(lu);
      this.#changingLus.delete(lu);
    } else if (code === CODE.actpu || code === CODE.dactpu) {
      this.#puActivated = code === CODE.actpu;
      for (const active of this.#activeLus) this.#deactivate(active);
    } else if (code === CODE.actlu || code === CODE.dactlu) {
      if (!this.#puActivated) return 'pu-active';
      if (this.#activeLus.has(lu)) this.#deactivate(lu);
    }
    return undefined;
  }

  #deactivate(lu: number): void {
    this.#activeLus.delete(lu);
    this.#changingLus.add(lu);
    for (const key of this.#sessions.keys()) if ((key & 0x200ff) === lu) this.#sessions.delete(key);
  }
}
