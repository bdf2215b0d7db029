// What all callers share: the way to the gateway, and the history that they write.
import { toGatewayError, type GatewayError } from '../../../src/core/errors.js';
import { pause } from '../../../src/core/waiting.js';
import type { Reply } from '../../../src/messaging/schemas.js';
import type { Gateway } from '../../../src/gateway/gateway.js';
import type { Chance } from '../chance.js';
import type { World } from '../world.js';
import type { Facts } from './checker.js';
import { CLAIM_OF, type Claim, type History, type Payment, type Try } from './payment.js';
import type { Site, Sysid } from './site.js';

const REDIAL_MS = 150;

/** It has neither member if the gateway died first. */
export interface Answer<Value> {
  value?: Value;
  error?: GatewayError;
}

const nameIn = (text = ''): string => text.split(' ')[0] ?? '';

export class Desk implements Facts {
  readonly history: History = { payments: [], transfers: [], unsolicited: [], coldStarts: 0, wentBack: 0 };
  readonly chance: Chance;
  /** Each asks once more about a start or a unit of work, and says whether it has come to rest. */
  readonly enquiries: (() => Promise<boolean>)[] = [];
  #names = 0;
  #atWork = 0;

  constructor(
    readonly world: World,
    readonly site: Site,
  ) {
    this.chance = world.chance;
  }

  get busy(): boolean {
    return this.#atWork > 0;
  }

  /** The run does not end before this work has. */
  keepBusy(work: Promise<void>): void {
    this.#atWork++;
    void work.finally(() => this.#atWork--);
  }

  runs(name: string): number {
    const { host } = this.site;
    const tallied = host.tally().filter((text) => nameIn(text) === name).length;
    return tallied + Number(host.entries().get(`db/account/${name}`) ?? 0);
  }

  stored(name: string): number {
    return (this.site.redis.jobs() as Reply[]).filter(({ records }) => nameIn(records[0]) === name).length;
  }

  /** Some texts take several RUs. */
  newText(): { name: string; text: string } {
    const name = `P${++this.#names}`;
    return { name, text: `${name} ${'X'.repeat(this.chance.pick([1, 1, 1, 300, 900]))}` };
  }

  newPayment(kind: Payment['kind'], sysid: Sysid): Payment {
    const payment = {
      ...this.newText(),
      kind,
      sysid,
      silent: kind === 'start' && this.chance.oneIn(2),
      tries: [],
    };
    this.history.payments.push(payment);
    return payment;
  }

  newTry({ name, kind, sysid, tries }: Payment): Try {
    this.world.note(() => `${name} is tried, as a ${kind} to ${sysid}`);
    const beside = tries.filter(({ over }) => !over);
    const made = { told: [], paidBefore: this.runs(name) > 0, overlaps: beside.length > 0, over: false };
    tries.push(made);
    return made;
  }

  /** Of the latest try, unless another is given. */
  tell(payment: Payment, claim: Claim, words: string, which = payment.tries.at(-1)): void {
    this.world.note(() => `${payment.name} is ${words}`);
    which?.told.push({ claim, words });
  }

  /** Says what the failure claims. */
  tellFailure(payment: Payment, error: GatewayError | undefined, which?: Try): Claim {
    if (!error) payment.orphaned = true;
    const claim = error ? CLAIM_OF[error.outcome] : 'open';
    this.tell(payment, claim, error ? `${error.outcome} (${error.message})` : 'cut off', which);
    return claim;
  }

  /** Mostly a moment, and now and then long enough for a fault to pass. */
  think(): Promise<void> {
    const { chance } = this;
    return pause(this.world, chance.oneIn(4) ? chance.between(50, 1000) : chance.between(0, 30));
  }

  /** One request, as soon as a gateway listens. */
  async ask<Value>(request: (gateway: Gateway) => Promise<Value>): Promise<Answer<Value>> {
    const { machine } = this.site;
    while (!machine.running) await pause(this.world, REDIAL_MS);
    const { gateway, life } = machine.running;
    try {
      const value = await Promise.race([request(gateway), life.ended]);
      return life.alive ? { value: value as Value } : {};
    } catch (cause) {
      const error = toGatewayError(cause);
      if (error.kind === 'internal' || error.kind === 'bad-input') throw cause;
      return life.alive ? { error } : {};
    }
  }
}
