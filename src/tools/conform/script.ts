// Runs the steps of one fixture, in order.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { toHex } from '../../../codecs/hex.js';
import { messageOf } from '../../core/errors.js';
import { realClock } from '../../core/real-clock.js';
import { pause } from '../../core/waiting.js';
import { PROFILES } from '../../sna/session/index.js';
import { checkAnswer, isJson, Mismatch, show, within, type Answer, type End, type Json } from './answers.js';
import { RECORD_KEYS, REFERENCE, simulatorRequest, type Fixture, type Step } from './fixture.js';
import { scriptedAllocate, ScriptedEnd, type Scenario } from './scenario.js';
import type { Tap } from './tap.js';
import { ROUTES, type Target } from './target.js';

const RETRY_MS = 20;

interface Suspended {
  answer: Promise<Answer>;
  end?: End;
  early?: Answer;
  step: Step;
}

interface Program {
  /** By the name of the partner or the system, unless the ALLOCATE named it. */
  conversations: Map<string, End>;
  suspended?: Suspended;
}

function withHexRecords({ failed, body }: Answer): Answer {
  const recoded = RECORD_KEYS.filter((key) => Array.isArray(body[key])).map((key): [string, string[]] => [
    key,
    (body[key] as string[]).map((record) => toHex(Buffer.from(record, 'base64'))),
  ]);
  return { failed, body: { ...body, ...Object.fromEntries(recoded) } };
}

export class Script {
  readonly #programs = new Map<string, Program>();
  readonly #saved = new Map<string, Json>();
  /** What the gateway holds for this fixture. */
  readonly #held: End[] = [];
  readonly #ended = new Set<End>();

  constructor(
    private readonly scenario: Scenario,
    private readonly timeout: number,
    private readonly target?: Target,
  ) {}

  /** Throws at the first step that fails, with its file and line. */
  async run({ steps }: Fixture): Promise<void> {
    await this.target?.settle(this.timeout);
    try {
      for (const step of steps) await this.#step(step);
      for (const { suspended } of this.#programs.values()) {
        if (suspended) throw new Error(suspended.step.locate('no later step resumes this command'));
      }
      this.scenario.checkReferee();
    } finally {
      await Promise.allSettled(this.#held.map((end) => end.run('abandon')));
      await this.scenario.close();
    }
  }

  async #step(step: Step): Promise<void> {
    let part: PropertyKey[] = [];
    try {
      const program = this.#program(step.by);
      const end = await this.#act(step, program);
      const tap = step.wire && this.#tap(end);
      if (step.wire?.length === 0) tap?.checkNothingSent();
      for (const [index, pattern] of (step.wire ?? []).entries()) {
        part = ['wire', index];
        await tap?.check(pattern, this.timeout);
      }
    } catch (cause) {
      throw new Error(step.locate(`${step.command && `${step.command}: `}${messageOf(cause)}`, ...part), {
        cause,
      });
    }
  }

  /** Returns the conversation that the step was about, if any. */
  async #act(step: Step, program: Program): Promise<End | undefined> {
    const { command } = step;
    const { suspended } = program;
    if (command === 'resume' || command === 'suspended') {
      if (!suspended) throw new Error(`no command of ${step.by} is suspended`);
      if (command === 'suspended') await this.#checkSuspended(suspended);
      else await this.#check(step, () => suspended.answer, suspended.end);
      if (command === 'resume') program.suspended = undefined;
      return this.#end(step, program, step.on === undefined ? suspended.end : undefined);
    }
    const options = this.#resolve(step.options) as Json;
    const end = step.needsGateway || command === 'allocate' ? undefined : this.#end(step, program);
    if (command === 'mute' || command === 'cut') await this.#breakLink(command, end);
    else if (step.suspends) await this.#suspend(step, program, end, options);
    else if (command) await this.#check(step, () => this.#give(step, end, options), end);
    return command === 'allocate' ? [...program.conversations.values()].at(-1) : end;
  }

  async #give(step: Step, end: End | undefined, options: Json): Promise<Answer> {
    const { command } = step;
    if (end) return end.run(command, options);
    if (command === 'allocate') return this.#allocate(step, options);
    if (command in ROUTES) return this.#gateway.request(ROUTES[command as keyof typeof ROUTES], options);
    if (command !== 'simulator') throw new Error(`${step.by} has no conversation`);
    const { path, body } = simulatorRequest.parse(options);
    return this.#gateway.control(path, body);
  }

  async #check(step: Step, give: () => Promise<Answer>, end?: End): Promise<void> {
    const { timeout } = this;
    const deadline = performance.now() + timeout;
    const late = (): Error =>
      new Mismatch('no answer', show(step.expected ?? {}), `nothing in ${timeout} ms`);
    for (;;) {
      const given = await within(timeout, give(), late);
      const answer = step.hex ? withHexRecords(given) : given;
      if (end && (answer.body.state === 'ended' || step.command === 'abandon')) this.#ended.add(end);
      if (step.as !== undefined) this.#saved.set(step.as, answer.body);
      try {
        return checkAnswer(answer, step.fails, this.#resolve(step.expected) as Json | undefined);
      } catch (error) {
        if (!step.eventually || performance.now() > deadline) throw error;
      }
      await pause(realClock, RETRY_MS);
    }
  }

  async #suspend(step: Step, program: Program, end: End | undefined, options: Json): Promise<void> {
    if (program.suspended) throw new Error(`a command of ${step.by} is suspended already`);
    const suspended: Suspended = { step, end, answer: this.#give(step, end, options) };
    suspended.answer.then(
      (answer) => (suspended.early = answer),
      () => undefined,
    );
    program.suspended = suspended;
    await this.#checkSuspended(suspended);
  }

  async #checkSuspended(suspended: Suspended): Promise<void> {
    await nextTurn();
    if (suspended.early) throw new Mismatch('the command returned', 'it to wait', show(suspended.early.body));
  }

  async #allocate({ by, on }: Step, options: Json): Promise<Answer> {
    const keep = (program: string, name: string, end: End): void => {
      const { conversations } = this.#program(program);
      conversations.delete(name);
      conversations.set(name, end);
    };
    if ('partner' in options) {
      const request = scriptedAllocate.parse(options);
      const [front, back] = await this.scenario.allocate(by, request);
      keep(by, on ?? request.partner, front);
      keep(request.partner, on ?? by, back);
      return { failed: false, body: { state: (await front.opened).conversation.state } };
    }
    const target = this.#gateway;
    const answer = await target.request('POST /v1/conversations', options);
    if (answer.failed) return answer;
    const end = target.conversation(String(answer.body.id));
    this.#held.push(end);
    keep(by, on ?? String(answer.body.sysid), end);
    return answer;
  }

  async #breakLink(command: 'mute' | 'cut', end: End | undefined): Promise<void> {
    if (!(end instanceof ScriptedEnd)) throw new Error('this needs a conversation with a scripted partner');
    if (command === 'cut') await end.loopback.cut();
    else end.tap.muted = true;
  }

  /** The one that the step names, or else the program's oldest that has not ended. */
  #end({ by, on }: Step, { conversations }: Program, preferred?: End): End | undefined {
    const all = [...conversations.values()];
    if (on === undefined) return preferred ?? all.find((end) => !this.#ended.has(end)) ?? all.at(-1);
    const named = conversations.get(on);
    if (!named) throw new Error(`${by} has no conversation ${on}`);
    return named;
  }

  #tap(end: End | undefined): Tap {
    if (!(end instanceof ScriptedEnd)) return this.#gateway.tap;
    if (!(end.loopback.settings.protocol in PROFILES)) throw new Error('wire is for LU6.1 and APPC');
    return end.tap;
  }

  get #gateway(): Target {
    if (!this.target) throw new Error('no step before this one has sent anything');
    return this.target;
  }

  #program(name: string): Program {
    const program = this.#programs.get(name) ?? { conversations: new Map<string, End>() };
    this.#programs.set(name, program);
    return program;
  }

  #resolve(value: unknown): unknown {
    if (Array.isArray(value)) return value.map((item) => this.#resolve(item));
    if (isJson(value))
      return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, this.#resolve(item)]));
    const [reference, name = '', keys = ''] = (typeof value === 'string' && REFERENCE.exec(value)) || [];
    if (reference === undefined) return value;
    let found: unknown = this.#saved.get(name);
    for (const key of keys.split('.')) found = (found as Json | null | undefined)?.[key];
    if (found === undefined) throw new Error(`${reference} has no value`);
    return found;
  }
}
