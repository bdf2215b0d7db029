import { z } from 'zod';
import {
  Conversation,
  PROFILES,
  RETCODE,
  withAllocateRetcode,
  type Profile,
} from '../../conversation/index.js';
import type { Caller } from '../../core/caller.js';
import type { Clock } from '../../core/env.js';
import { GatewayError } from '../../core/errors.js';
import type { UnsolicitedOutput } from '../../conversation/exchange.js';
import { milliseconds } from '../../config/fields.js';
import type { Limits } from '../../config/limits.js';
import { HandleTable, type Home } from '../../core/handle-table.js';
import type { Units } from '../units.js';
import { partnerOf, type System } from '../../core/system.js';
import { onlyCommands } from '../../core/shipping.js';
import type { Systems } from '../../systems/systems.js';
import type { Monitor } from '../../telemetry/monitor.js';
import { findPartner, groupOf, systemAt, type Partners } from './partners.js';
import { UnitConversation } from './unit-conversation.js';

export const allocateRequest = z
  .strictObject({
    sysid: z.string().optional(),
    session: z.string().optional().describe('One session by name, in place of any'),
    partner: z.string().optional().describe('APPC: one of partners, in place of sysid and profile'),
    profile: z.string().optional(),
    modename: z.string().optional().describe("APPC: the mode, in place of the profile's or the system's own"),
    noqueue: z.boolean().optional().describe('Answer SYSBUSY or SESSBUSY rather than wait for a session'),
    nobid: z
      .boolean()
      .optional()
      .describe('With noqueue: a contention loser counts as busy, as it does in CICS'),
    basic: z.boolean().optional().describe('APPC: a basic (GDS) conversation'),
    migration: z.boolean().optional().describe('APPC: take LU6.1 commands'),
    uow: z.string().optional().describe('The unit of work to join'),
    timeout: milliseconds.min(1).optional().describe('How long to wait for a session'),
  })
  .refine(({ sysid, session, partner }) => sysid ?? session ?? partner, {
    path: ['sysid'],
    message: 'give sysid or session',
  })
  .refine(
    ({ partner, sysid, session, profile }) =>
      partner === undefined || (sysid ?? session ?? profile) === undefined,
    {
      path: ['partner'],
      message: 'cannot be used with sysid, session or profile',
    },
  )
  .refine(({ modename, session }) => modename === undefined || session === undefined, {
    path: ['modename'],
    message: 'cannot be used with session',
  })
  .refine(({ nobid, noqueue }) => !nobid || noqueue, { path: ['nobid'], message: 'this needs noqueue' });

export type AllocateRequest = z.output<typeof allocateRequest>;

type Wanted = AllocateRequest & { signal?: AbortSignal };

export interface Allocated {
  id: string;
  system: System;
  conversation: Conversation;
  procnameOf?: (partner: string) => string;
}

function unlessFreed(allocated: Allocated): Allocated {
  const { conversation } = allocated;
  if (!(conversation instanceof UnitConversation && conversation.freed)) return allocated;
  throw new GatewayError('not-found', 'the conversation has been freed', { condition: 'NOTALLOC' });
}

/** The conversations that callers hold. */
export class Conversations {
  readonly #open: HandleTable<Allocated>;

  constructor(
    private readonly systems: Systems,
    private readonly units: Units,
    private readonly unsolicited: UnsolicitedOutput,
    private readonly clock: Clock,
    private readonly settings: { limits: Limits; profiles: Record<string, Profile>; partners?: Partners },
    private readonly monitor: Monitor,
    home?: Home,
  ) {
    const { conversations: limit, idleTimeout } = settings.limits;
    const abandon = ({ conversation }: Allocated): void => conversation.abandon();
    this.#open = new HandleTable({ noun: 'conversation', clock, home, limit, idleTimeout, abandon });
  }

  /** With `held` false its commands will not come through `use`, so it times its own idleness. */
  allocate(request: Wanted, caller: Caller, held = true): Promise<Allocated> {
    return this.#open
      .open((id) => this.#allocate(id, request, caller, held))
      .catch((error: unknown) => {
        throw request.basic ? withAllocateRetcode(error) : error;
      });
  }

  async #allocate(id: string, request: Wanted, caller: Caller, held: boolean): Promise<Allocated> {
    const { sysid, session, noqueue, nobid, basic, migration, uow, signal } = request;
    const { limits, partners = {} } = this.settings;
    caller.require('conversations');
    const partner = request.partner === undefined ? undefined : findPartner(partners, request.partner);
    const system = partner
      ? systemAt(this.systems.all, partner.netname)
      : sysid === undefined
        ? this.#systemWith(session)
        : this.systems.get(sysid);
    caller.require(`system:${system.name}`);
    if (system.shipping?.exclusive) throw onlyCommands(system.name);
    const profile = this.#profile(partner?.profile ?? request.profile);
    const hasModes = system.rules.attachBy === 'connect';
    if (request.modename !== undefined && !hasModes) {
      const facts = {
        condition: 'INVREQ',
        field: 'modename',
        extra: basic ? { retcode: RETCODE.notAppc } : undefined,
      };
      throw new GatewayError('bad-input', 'modename: this needs an APPC system', facts);
    }
    const modename = request.modename ?? profile.modename;
    const group = hasModes && modename !== undefined ? groupOf(system, modename) : undefined;
    const procnameOf = (name: string): string => findPartner(partners, name).procname;
    const unit = uow === undefined ? undefined : this.units.find(uow, caller);

    const deadline = this.clock.now() + (request.timeout ?? limits.timeout);
    const user = system.users?.of(caller);
    const wanted = { session: session?.toUpperCase(), group, noqueue, nobid, user, deadline, signal };
    const channel = await (
      unit ? this.units.allocate(unit.task, system, wanted) : system.link.allocate(wanted)
    ).catch((error: unknown) => {
      this.monitor.counters.calls.at('', system.name).add('not-sent', 0);
      throw error;
    });
    const conversation = new (unit ? UnitConversation : Conversation)(channel, {
      ...partnerOf(system),
      clock: this.clock,
      profile: { ...profile, timeout: profile.timeout ?? limits.timeout },
      idleTimeout: held ? undefined : limits.idleTimeout,
      onEnd: () => {
        this.#open.remove(id);
        if (unit) this.units.release(unit);
      },
      asynchronous: (taken, first) => this.unsolicited.asynchronous(system, taken, first),
      watch: this.monitor.exchanges(system.name),
      basic,
      migration,
      procnameOf,
    });
    try {
      if (unit && conversation instanceof UnitConversation)
        this.units.admit(unit, system, conversation, channel);
      else if (channel.can.has('prepare')) this.units.logIfAsked(system, conversation);
    } catch (error) {
      conversation.abandon();
      throw error;
    }
    const allocated = { id, system, conversation, procnameOf };
    this.#open.add(allocated, caller, id, held);
    return allocated;
  }

  use<Result>(id: string, caller: Caller, work: (allocated: Allocated) => Promise<Result>): Promise<Result> {
    return this.#open.use(id, caller, (allocated) => work(unlessFreed(allocated)));
  }

  /** For a command that only reads, and so does not keep the conversation from idling out. */
  look(id: string, caller: Caller): Allocated {
    return unlessFreed(this.#open.look(id, caller));
  }

  close(): void {
    this.#open.abandonAll();
  }

  #systemWith(session = ''): System {
    const has = ({ link }: System): boolean =>
      link.status().sessions.some(({ name }) => name === session.toUpperCase());
    const [system, another] = this.systems.all.filter(has);
    if (!system)
      throw new GatewayError('not-found', `there is no session ${session}`, {
        condition: 'SESSIONERR',
        field: 'session',
      });
    if (!another) return system;
    throw new GatewayError('bad-input', `several systems have a session ${session}; give sysid too`, {
      field: 'sysid',
    });
  }

  #profile(name = 'DFHCICSA'): Profile {
    const profile = new Map<string, Profile>(Object.entries({ ...PROFILES, ...this.settings.profiles })).get(
      name.toUpperCase(),
    );
    if (profile) return profile;
    throw new GatewayError('not-found', `no profile ${name} is defined`, {
      condition: 'CBIDERR',
      field: 'profile',
    });
  }
}
