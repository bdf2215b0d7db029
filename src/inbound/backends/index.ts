import { createHash, timingSafeEqual } from 'node:crypto';
import { SENSE } from '../../../codecs/sna/index.js';
import { GatewayError, messageOf } from '../../core/errors.js';
import type { Connect, SyncLevel } from '../../core/flow.js';
import { usingSetting, type Config } from '../../config/load.js';
import type { InboundSettings } from '../settings.js';
import { readSecret } from '../../config/secrets.js';
import { transactionName } from '../fields.js';
import type { Naming } from '../naming.js';
import { refusal } from '../party.js';
import type { Program, Task } from '../task.js';
import type { System } from '../../core/system.js';
import type { Systems } from '../../systems/systems.js';
import { validate } from '../../config/validate.js';
import { answering, unsendable } from './answering.js';
import { Endpoint } from './endpoint.js';
import { Layouts } from './layouts.js';
import { admissionSettings, layoutSettings, type AdmissionSettings } from './settings.js';
import type {
  AnswerBackend,
  Backend,
  BackendDefinitions,
  ConverseBackend,
  PreparingBackend,
} from './types.js';

export type * from './types.js';

/** A back end that only answers messages cannot undo them, so it takes sync level 2 only if its settings say so. */
const WITHOUT_ROLLBACK: SyncLevel[] = [0, 1];

const hashOf = (text: string): Buffer => createHash('sha256').update(text).digest();

/** The user id, once its password has been checked. */
function signOn(
  users: ReadonlyMap<string, Buffer>,
  { userid = '', password }: Partial<Connect> = {},
): string {
  const expected = users.get(userid);
  if (expected && password !== undefined && timingSafeEqual(expected, hashOf(password))) return userid;
  throw refusal(SENSE.security, 'The security check failed.');
}

function runWith(
  task: Task,
  transaction: string,
  converse: ConverseBackend,
  userid?: string,
): void | Promise<void> {
  const { conversation, system } = task.front;
  return converse({
    sysid: system.name,
    transaction,
    page: system.page,
    userid,
    conversation,
    async allocate(sysid, options) {
      const partner = task.context.systems.get(sysid);
      return (await task.allocate(partner, { ...options, syncpoints: 'always' })).conversation;
    },
  });
}

/** A back end as it runs for one system. Only one that answers messages can take a callout. */
type Made =
  { converse: ConverseBackend; prepare?: undefined } | { converse?: undefined; prepare: PreparingBackend };

function withLayouts(answer: AnswerBackend, layouts: Layouts): PreparingBackend {
  return (bare) => {
    const message = layouts.decode(bare);
    return async () => {
      const reply = await answer(message);
      try {
        return layouts.encode(reply);
      } catch (cause) {
        throw unsendable(message.transaction, cause);
      }
    };
  };
}

/** The programs that partners can attach: the library's functions, and the configuration's endpoints. */
export class Backends {
  /** By system and transaction. */
  readonly #programs = new Map<string, Program & { prepare?: PreparingBackend; signsOn: boolean }>();

  constructor(
    private readonly config: Config<InboundSettings>,
    private readonly systems: Systems,
    definitions: BackendDefinitions,
  ) {
    const { settings, baseDirectory } = config;
    for (const [name, backend] of Object.entries(settings.backends)) {
      const { timeout = settings.limits.timeout, synclevels = WITHOUT_ROLLBACK } = backend;
      const endpointFor = (system: System): Made => ({
        prepare: new Endpoint({ ...backend, timeout }, system, name, baseDirectory).prepare,
      });
      usingSetting(config, ['backends', name], () =>
        this.#add(name, { ...backend, synclevels }, endpointFor),
      );
    }
    for (const [name, definition] of Object.entries(definitions)) {
      try {
        this.#register(validate(transactionName, name), definition);
      } catch (cause) {
        const field = `backends.${name}`;
        throw new GatewayError('bad-input', `${field}: ${messageOf(cause)}`, { field, cause });
      }
    }
  }

  find(system: System, namings: readonly Naming[]): Program | undefined {
    return namings
      .map(({ name }) => this.#programs.get(`${system.name} ${name.toUpperCase()}`))
      .find(Boolean);
  }

  /** The back ends that the system's `callout` names. Throws if one is missing or cannot take a callout. */
  forCallouts({ name: sysid, settings: { callout = [] } }: System): Map<string, PreparingBackend> {
    const named = (name: string): [string, PreparingBackend] => {
      const program = this.#programs.get(`${sysid} ${name}`);
      if (!program)
        throw new Error(`${sysid} has no back end ${name}: define it under backends, or in the library`);
      if (!program.prepare)
        throw new Error(`a callout is one message, so ${name} must be an answer and not a converse`);
      if (program.signsOn) throw new Error(`a callout has no password, so ${name} cannot have users`);
      return [name, program.prepare];
    };
    return usingSetting(this.config, ['systems', sysid, 'callout'], () => new Map(callout.map(named)));
  }

  #register(name: string, definition: Backend): void {
    const given: { converse?: ConverseBackend; answer?: AnswerBackend } =
      typeof definition === 'function' ? { converse: definition } : definition;
    const { converse, answer, ...rest } = given;
    if (typeof converse === 'function' && !answer)
      return this.#add(name, validate(admissionSettings, rest), () => ({ converse }));
    if (typeof answer !== 'function' || converse)
      throw new Error('expected one function, converse or answer');
    const settings = validate(admissionSettings.extend(layoutSettings.shape), rest);
    this.#add(name, { synclevels: WITHOUT_ROLLBACK, ...settings }, (system) => ({
      prepare: withLayouts(answer, new Layouts(settings, system, name, this.config.baseDirectory)),
    }));
  }

  #add(transaction: string, admission: AdmissionSettings, make: (system: System) => Made): void {
    const { from, synclevels, users } = admission;
    const hashes =
      users &&
      new Map(
        Object.entries(users).map(([id, secret]) => [
          id,
          hashOf(readSecret(secret, this.config.baseDirectory)),
        ]),
      );
    for (const system of from?.map((sysid) => this.systems.get(sysid)) ?? this.systems.all) {
      const key = `${system.name} ${transaction.toUpperCase()}`;
      if (this.#programs.has(key)) throw new Error(`${system.name} has another back end of this name`);
      const made = make(system);
      const converse = made.prepare ? answering((message) => made.prepare(message)()) : made.converse;
      const run = async (task: Task): Promise<void> =>
        runWith(task, transaction, converse, hashes && signOn(hashes, task.first.connect));
      this.#programs.set(key, {
        name: transaction,
        transaction,
        synclevels,
        run,
        prepare: made.prepare,
        signsOn: Boolean(users),
      });
    }
  }
}
