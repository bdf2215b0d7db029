// A caller's unit of work: conversations and starts, and then a syncpoint, a rollback or nothing at all.
import { TRUSTED } from '../../../src/core/caller.js';
import type { UnitView } from '../../../src/syncpoint/index.js';
import { PAGE } from '../stage.js';
import { abandon, allocate, attach, followStart, startOf, type Commands } from './callers.js';
import type { Answer, Desk } from './desk.js';
import { CLAIM_OF, type Claim, type Payment } from './payment.js';
import { isIms, type Sysid } from './site.js';

const CLAIM_OF_STATUS: Readonly<Record<string, Claim>> = { committed: 'done', 'backed-out': 'nothing' };

class UnitCaller {
  readonly #legs: Payment[] = [];
  /** A CICS leg that SEND LAST WAIT took out of the unit. As in CICS, `committed` says nothing of it. */
  #gone?: Payment;
  readonly #conversations: Commands[] = [];
  /** It has sent work to a partner that commits by itself, so the unit cannot be all or nothing. */
  #unprotected = false;

  constructor(
    private readonly desk: Desk,
    private readonly id: string,
  ) {}

  async run(): Promise<void> {
    const { desk } = this;
    const { chance } = desk;
    desk.enquiries.push(() => this.#poll());
    let sound = true;
    // A unit admits only one partner that cannot prepare.
    const lastAgent = chance.pick(desk.site.sysids.filter((sysid) => isIms(sysid) || sysid === 'CICB'));
    for (const sysid of desk.site.sysids) {
      const mayConverse = sysid === lastAgent || sysid === 'CICA' || sysid === 'CICM';
      if (sound) sound = await (mayConverse && !chance.oneIn(4) ? this.#converse(sysid) : this.#start(sysid));
    }
    if (!this.#unprotected) desk.history.transfers.push(this.#legs);
    if (chance.oneIn(4)) await desk.think().then(() => this.#poll());
    const [first] = this.#conversations;
    if (first && chance.oneIn(10)) await first(abandon);
    if (!chance.oneIn(6)) await this.#end(sound && !chance.oneIn(5) ? 'syncpoint' : 'rollback');
    if (chance.oneIn(2)) for (const commands of this.#conversations) await commands((each) => each.free());
    while (chance.oneIn(2)) await desk.think().then(() => this.#poll());
  }

  async #start(sysid: Sysid): Promise<boolean> {
    const { desk, id } = this;
    const payment = this.#newLeg('start', sysid);
    followStart(desk, payment);
    const answer = await desk.ask(({ messaging, units }) =>
      messaging.starts.start(TRUSTED, startOf(payment), { unit: () => units.find(id, TRUSTED) }),
    );
    payment.id = answer.value?.id;
    return this.#went(payment, answer);
  }

  async #converse(sysid: Sysid): Promise<boolean> {
    const { chance } = this.desk;
    const commands = await allocate(this.desk, sysid, this.id);
    if (!commands) return false;
    this.#conversations.push(commands);
    const payment = this.#newLeg('leg', sysid);
    const canPrepare = sysid === 'CICA' || sysid === 'CICM';
    const manner = chance.pick([
      'last',
      'last',
      'converse',
      canPrepare ? 'converse' : 'last and wait',
    ] as const);
    this.#unprotected ||= sysid === 'IMSC' || (!canPrepare && manner !== 'last');
    if (manner === 'last and wait' && !isIms(sysid)) this.#gone = payment;
    const code = !isIms(sysid) ? 'BANK' : manner === 'converse' ? 'PAY' : 'TALLY';
    const records = [PAGE.encode(isIms(sysid) ? payment.text : `CREDIT ${payment.name} 1`)];
    const answer = await commands(async (conversation) => {
      const message = { ...(await attach(conversation, sysid, code)), records };
      return manner === 'converse'
        ? conversation.converse(message)
        : conversation.send({ ...message, last: true, wait: manner !== 'last' });
    });
    return this.#went(payment, answer);
  }

  #newLeg(kind: Payment['kind'], sysid: Sysid): Payment {
    const payment = this.desk.newPayment(kind, sysid);
    payment.inUnit = true;
    this.desk.newTry(payment);
    this.#legs.push(payment);
    return payment;
  }

  #went(payment: Payment, { value, error }: Answer<unknown>): boolean {
    if (value === undefined) this.desk.tellFailure(payment, error);
    return value !== undefined;
  }

  /** A caller that gets no answer asks again, and sometimes so does one that had it. */
  async #end(command: 'syncpoint' | 'rollback'): Promise<void> {
    const { desk, id } = this;
    const { value, error } = await desk.ask(({ units }) => units[command](id, TRUSTED));
    if (value) this.#tell(value.outcome, `${value.outcome} by its ${command}`, value);
    // Any other refusal is about the command, and leaves the unit as it was.
    else if (error?.kind !== 'conflict' || error.outcome !== 'not-sent')
      this.#tellLegs(
        error ? CLAIM_OF[error.outcome] : 'open',
        `${error?.outcome ?? 'cut off'} at its ${command}`,
      );
    if (desk.chance.oneIn(value ? 5 : 2)) await desk.think().then(() => this.#end(command));
  }

  async #poll(): Promise<boolean> {
    const { desk, id } = this;
    const { value, error } = await desk.ask(({ units }) => units.status(id, TRUSTED));
    if (!value) return error?.kind === 'not-found' && desk.history.wentBack > 0;
    this.#tell(value.status, `read as ${value.status}`, value);
    for (const leg of this.#legs) leg.shunted = value.status === 'indoubt';
    const mayDoubt = desk.history.wentBack > 0 || desk.history.coldStarts > 0 || this.#unprotected;
    return value.status !== 'open' && (value.status !== 'indoubt' || mayDoubt);
  }

  #tell(status: string, words: string, { reason, damage }: Pick<UnitView, 'reason' | 'damage'>): void {
    // As the manual tells callers to read it.
    const warned = damage !== undefined || reason?.includes('ASP8');
    this.#tellLegs(warned ? 'open' : (CLAIM_OF_STATUS[status] ?? 'open'), words);
  }

  #tellLegs(claim: Claim, words: string): void {
    for (const leg of this.#legs)
      this.desk.tell(leg, claim === 'done' && leg === this.#gone ? 'open' : claim, words);
  }
}

export async function unitOfWork(desk: Desk): Promise<void> {
  const { value: id } = await desk.ask(({ units }) => units.begin(TRUSTED));
  if (id !== undefined) await new UnitCaller(desk, id).run();
}
