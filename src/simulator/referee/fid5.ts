// The referee of one RTP connection. Its sessions are found by their FID5 addresses, and either side may bind them.
import { CnosContent } from './cnos.js';
import { checkResponseForm } from './commands.js';
import { RULES, type Verdict } from './rules.js';
import { Session } from './session.js';
import { IMAGE_BYTES } from './terms.js';
import { CATEGORY, CODE, ObservedPiu, opposite, RU, TH_BYTES, type Side } from './unit.js';
import type { RefereeOptions, Violation } from './index.js';

const FID5_TH_BYTES = 12;
const TOP_BIT = 1n << 63n;
const WHOLE = 0x0c;
const SESSION_ADDRESS = 0x62;
const PROCEDURE_ID = 0x60;
const LU_LEVEL_AT = 15;

interface Known {
  session: Session;
  primary: Side;
  /** Only an LU6.2 session has it. */
  cnos?: CnosContent;
  /** Where each side sends to. */
  addresses: [Side, bigint][];
}

/** The control vectors after the names and the user data of a BIND or its response. */
function vectorsOf(unit: ObservedPiu): Map<number, Buffer> {
  let at = IMAGE_BYTES + (unit.ru(IMAGE_BYTES - 1) & 0x0f);
  for (let field = 0; field < 4; field++) at += 1 + unit.ru(at);
  const vectors = new Map<number, Buffer>();
  for (; at < unit.ruLength; at += 2 + unit.ru(at + 1)) {
    vectors.set(unit.ru(at), unit.bytes.subarray(RU + at + 2, RU + at + 2 + unit.ru(at + 1)));
  }
  return vectors;
}

export class Fid5Referee {
  /** By the side that sends to the address. */
  readonly #sessions = { host: new Map<bigint, Known>(), peripheral: new Map<bigint, Known>() };

  constructor(private readonly options: RefereeOptions = {}) {}

  inspect(from: Side, message: Buffer): Violation | undefined {
    const rule = this.#check(from, message);
    if (!rule) return undefined;
    const [sense, words] = RULES[rule];
    const headers = message.toString('hex', 0, FID5_TH_BYTES + 3).toUpperCase();
    return { rule, sense, message: `the ${from} broke the rule that ${words} (frame ${headers})` };
  }

  #check(from: Side, message: Buffer): Verdict {
    if (message.length < FID5_TH_BYTES) return 'short-frame';
    const format = message.readUInt8(0);
    if (format >> 4 !== 5) return 'fid5';
    const address = message.readBigUInt64BE(4);
    let known = this.#sessions[from].get(address);
    // RTP does the cutting, so segments are lawful but rare. Their session is followed no further.
    if ((format & WHOLE) !== WHOLE) return void (known && this.#forget(known));
    if (message.length < FID5_TH_BYTES + 3) return 'short-frame';
    // The checks of a session read a FID2 frame, and call its primary the host.
    const frame = Buffer.from(message.subarray(FID5_TH_BYTES - TH_BYTES));
    frame[0] = format;
    message.copy(frame, 4, 2, 4);
    const unit = new ObservedPiu(from === (known?.primary ?? from) ? 'host' : 'peripheral', frame);
    const control = unit.category === CATEGORY.sessionControl ? unit.code : undefined;
    if (!known) {
      // All else may have crossed an UNBIND.
      if (control !== CODE.bind || unit.isResponse) return undefined;
      if (address < TOP_BIT || !vectorsOf(unit).has(PROCEDURE_ID)) return 'extended-bind';
      known = { session: new Session(this.options.imsNames ?? [], true), primary: from, addresses: [] };
      if (unit.ru(LU_LEVEL_AT) === 2) known.cnos = new CnosContent();
      this.#learn(known, from, address);
      this.#learn(known, opposite(from), address - TOP_BIT);
    } else if (control === CODE.bind && unit.isResponse && !unit.hasSense) {
      const given = vectorsOf(unit).get(SESSION_ADDRESS);
      if (given?.length !== 8 || given.readBigUInt64BE() < TOP_BIT) return 'session-address';
      this.#learn(known, known.primary, given.readBigUInt64BE() - TOP_BIT);
    }
    const verdict =
      (unit.isResponse ? checkResponseForm(unit) : undefined) ??
      known.session.check(unit) ??
      known.cnos?.check(unit);
    if (verdict || control === CODE.unbind || (control === CODE.bind && unit.hasSense)) this.#forget(known);
    return verdict;
  }

  #learn(known: Known, sender: Side, address: bigint): void {
    known.addresses.push([sender, address]);
    this.#sessions[sender].set(address, known);
  }

  #forget({ addresses }: Known): void {
    for (const [sender, address] of addresses) this.#sessions[sender].delete(address);
  }
}
