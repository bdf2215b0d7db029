// One syncpoint at one node of a commit tree: two-phase commit with a last agent.
//
// The programs of a unit of work and the conversations between them form a tree. Each node knows only its
// neighbours, and runs this same procedure. It has at most one coordinator, whose decision it waits for: the
// partner that asked it to prepare, or else its own last agent. With neither it decides. Every other partner is a
// subordinate, which either is asked to prepare or has asked us to commit.
//
// The last agent is the one partner that is not prepared first. Once all the others have voted, it is asked to
// commit, and its answer is the decision. That saves a round trip, and lets one partner that cannot prepare take
// part. Here A takes a syncpoint, with B as a subordinate and C as its last agent:
//
//   B                         A                           C
//   |                   log: preparing                    |
//   |<------- prepare --------|                           |
//   log: indoubt              |                           |   B has first prepared its own subordinates
//   |---- request commit ---->|                           |   B's vote
//   |                   log: indoubt                      |
//   |                         |----- request commit ----->|
//   |                         |                     log: committed   the decision
//   |                         |<------- committed --------|
//   |                   log: committed                    |
//   |<------ committed -------|                           |
//   log: committed            |                           |
//   |-------- forget -------->|                           |
//
// The log is written before each step that a crash would leave open:
//   preparing  before anyone is asked to prepare, so that a restart can tell them to back out
//   indoubt    before the coordinator is asked, since from then on this node cannot know the outcome alone
//   committed  before anyone is told
//
// A refusal or a failure before `indoubt` backs the unit out. If contact with the coordinator is lost after it, the
// unit is shunted: it stays prepared, and recovery.ts settles it with the partner, by the in-doubt policy or on an
// operator's decision.
//
// An LU6.1 partner that has asked us to commit cannot wait in doubt, since STSN must be answered when its session
// restarts. So that session's log acts as the coordinator: the unit commits if the log takes the partner's sync point.
import { wallTime, type Clock } from '../core/env.js';
import { messageOf } from '../core/errors.js';
import type { CommitOutcome } from '../core/participant.js';
import type { Branch, Conversing, LoggedSession, Partner, Resource } from './members.js';
import { backOutAlone, decide, hear, type InDoubtPolicy, type UnitLink } from './record.js';
import type { Recovery } from './recovery.js';
import type { LoggedUnit } from './unit-log.js';

export interface SyncpointContext {
  clock: Clock;
  policy: InDoubtPolicy;
  /** Throws while there is no log. */
  recovery(): Recovery;
  /** The partners' log names, by system. */
  logNames: Map<string, string>;
}

export interface Member {
  conversation: Conversing;
  branch: Branch;
  partner: Partner;
  session?: LoggedSession;
}

/** A request names its branch, and the log in which its sender will look for the outcome. */
function wireName({ branch, logName }: UnitLink): string {
  return logName === undefined ? branch : `${branch} ${logName}`;
}

async function askForDecision({ branch, session }: Member, link?: UnitLink): Promise<CommitOutcome> {
  if (!branch.asked) return branch.commit(link && wireName(link));
  if (!session || !link) return branch.vote();
  if (branch.mustBackOut) return 'backed-out';
  return (await session.accept(link.branch)) ? 'committed' : 'indoubt';
}

export class Syncpoint {
  readonly resources: Resource[] = [];
  /** Why it did not commit. */
  reason?: string;
  /** The systems that may have committed what they were sent, whatever is decided here. */
  readonly irrevocable: string[] = [];
  readonly #links = new Map<Member, UnitLink>();
  #backedOut = false;
  #logged?: { unit: LoggedUnit; recovery: Recovery };

  constructor(
    private readonly context: SyncpointContext,
    private readonly id?: string,
    private readonly owner?: string,
  ) {}

  /** For ISSUE PREPARE. */
  async logPrepare(member: Member): Promise<string> {
    const link = this.#linkTo(member, 'subordinate');
    await this.#save();
    return wireName(link);
  }

  /** Notes a system that may commit by itself. Logged first if a caller may ask about the unit after a crash. */
  logIrrevocable(sysid: string): Promise<void> | undefined {
    if (!this.irrevocable.includes(sysid)) this.irrevocable.push(sysid);
    // A unit that has backed out without a record must not be given an undecided one.
    const logs = this.owner !== undefined && (this.#logged !== undefined || !this.#backedOut);
    return logs ? this.#saveIrrevocable() : undefined;
  }

  async commit(members: readonly Member[]): Promise<CommitOutcome> {
    const unasked = members.filter(({ branch }) => !branch.asked && !branch.prepared);
    const alone = members.length === 1 && this.resources.length === 0;
    const coordinator =
      members.find(({ branch }) => branch.asked === 'prepare') ??
      members.find(({ branch, session }) => branch.asked && session && !alone) ??
      unasked.find(({ branch }) => !branch.prepare) ??
      unasked.at(-1);
    const subordinates = members.filter((member) => member !== coordinator);
    const votes = coordinator?.branch.asked !== undefined;
    try {
      await this.#prepare(subordinates, coordinator);
    } catch (error) {
      return this.backOut(members, messageOf(error));
    }
    const outcome = coordinator ? await this.#consult(coordinator) : 'committed';
    if (outcome === 'indoubt') return this.#shunt(members);
    // A coordinator that asked for our vote still awaits our acknowledgement. A last agent does not.
    const waiting = votes ? members : subordinates;
    if (outcome === 'backed-out') return this.backOut(waiting, `${coordinator?.partner.sysid} backed out`);
    try {
      await this.#logCommit();
    } catch (error) {
      this.reason = messageOf(error);
      await this.#shunt(waiting);
      // After a crash, only a coordinator that resynchronises can tell the rest of the unit its decision again.
      const unrepeatable = coordinator && !votes && this.#links.get(coordinator)?.resync === 'none';
      const hasRest = subordinates.length + this.resources.length > 0;
      return !coordinator || (unrepeatable && hasRest) ? 'indoubt' : 'committed';
    }
    await this.#finishResources(async (resource) => (await resource.commit()) === 'committed');
    // Partners that asked for the syncpoint are told last, so that the rest have committed when they go on.
    const askers = waiting.filter(({ branch }) => branch.asked);
    await this.#tellCommitted(waiting.filter((member) => !askers.includes(member)));
    await this.#tellCommitted(askers);
    return 'committed';
  }

  /** Backing out needs no log: a unit that has not logged a commit can only back out. */
  async backOut(members: readonly Member[], reason?: string): Promise<'backed-out'> {
    this.reason = reason;
    this.#backedOut = true;
    const record = this.#logged?.unit.record;
    if (record) backOutAlone(record, this.reason, wallTime(this.context.clock));
    // A coordinator that has our answer never comes back, so the log must not be left in doubt.
    if (record?.links.some(({ role, resync }) => role === 'coordinator' && resync !== 'compare')) {
      await this.#logged?.unit.save().catch(() => members.forEach(({ branch }) => branch.shunt()));
    }
    // One cause of a refusal is that the partner has another log now.
    if (reason) for (const { partner } of this.#links.keys()) this.context.logNames.delete(partner.sysid);
    const tell = async (member: Member): Promise<void> => {
      await member.branch.backout();
      if (!member.branch.idle) this.#settle(member);
    };
    // `backout` does not say whether it worked, so recovery makes sure.
    await this.#finishResources((resource) => resource.backout().then(() => false));
    await Promise.all(members.map(tell));
    return 'backed-out';
  }

  /** Leaves the rest to recovery. False if there is no record. */
  end(): boolean {
    this.#logged?.recovery.takeOver(this.#logged.unit);
    return this.#logged !== undefined;
  }

  /** The first phase. It throws why the unit cannot commit. */
  async #prepare(subordinates: readonly Member[], coordinator: Member | undefined): Promise<void> {
    const voters = subordinates.filter(({ branch }) => !branch.prepared && branch.asked !== 'commit');
    for (const { branch, partner } of voters) {
      if (branch.asked) throw new Error('two partners asked this node to prepare');
      if (!branch.prepare)
        throw new Error(`${partner.sysid} cannot prepare, and cannot be the last agent here`);
    }
    for (const member of subordinates) {
      const { asked, uow } = member.branch;
      if (!asked || uow !== undefined) this.#linkTo(member, 'subordinate');
    }
    if (this.owner !== undefined) this.#unit();
    // From here on, a partner that compares states must find the unit.
    if (coordinator?.branch.asked) this.#linkTo(coordinator, 'coordinator');
    if (voters.length > 0 || this.resources.some(({ saved }) => saved)) await this.#save();
    const vote = async (member: Member): Promise<string | undefined> => {
      const agreed = await member.branch.prepare?.(wireName(this.#linkTo(member, 'subordinate')));
      return agreed ? undefined : `${member.partner.sysid} did not prepare`;
    };
    const votes = await Promise.allSettled([
      ...voters.map(vote),
      ...this.resources.map(async (resource) =>
        (await resource.prepare?.()) === false ? "this node's own work could not be prepared" : undefined,
      ),
    ]);
    for (const each of votes) {
      if (each.status === 'rejected') throw each.reason;
      if (each.value !== undefined) throw new Error(each.value);
    }
    // A node that only relays the syncpoint of a partner that will never resynchronise has nothing to log.
    const passedOn = !this.#logged && this.resources.length === 0 && subordinates.length > 0;
    if (!coordinator || passedOn) return;
    this.#linkTo(coordinator, 'coordinator');
    Object.assign(this.#unit().record, { status: 'indoubt', since: wallTime(this.context.clock) });
    await this.#save();
  }

  async #consult(coordinator: Member): Promise<CommitOutcome> {
    const { branch, partner } = coordinator;
    const link = this.#links.get(coordinator);
    if (!branch.asked && branch.mustBackOut) return branch.backout().then(() => 'backed-out');
    if (this.#logged) coordinator.session?.decideUnder(this.#logged.recovery.log.claim);
    const outcome = await askForDecision(coordinator, link);
    if (outcome === 'indoubt')
      this.reason = `contact with ${partner.sysid} was lost before its decision came`;
    else if (link) hear(this.#unit().record, link, outcome, wallTime(this.context.clock));
    return outcome;
  }

  async #logCommit(): Promise<void> {
    if (!this.#logged) return;
    decide(this.#unit().record, 'committed', wallTime(this.context.clock));
    await this.#save();
  }

  async #tellCommitted(members: readonly Member[]): Promise<void> {
    const tell = async (member: Member): Promise<void> => {
      // A partner that asked says by itself when it has logged the outcome.
      const answers = member.branch.prepared;
      if ((await member.branch.commit()) === 'committed' && answers) this.#settle(member);
    };
    await Promise.all(members.map(tell));
  }

  /** A resource that `finish` does not confirm stays in the record, for recovery. */
  async #finishResources(finish: (resource: Resource) => Promise<boolean>): Promise<void> {
    const done = await Promise.all(this.resources.map((resource) => finish(resource).catch(() => false)));
    const left = this.resources.flatMap(({ saved }, index) => (saved && !done[index] ? [saved] : []));
    if (this.#logged) this.#logged.unit.record.resources = left;
  }

  async #shunt(members: readonly Member[]): Promise<'indoubt'> {
    if (this.#logged) this.#logged.unit.record.reason = this.reason;
    for (const { branch } of members) branch.shunt();
    await Promise.allSettled(this.resources.map(async (resource) => resource.shunt?.()));
    return 'indoubt';
  }

  #settle(member: Member): void {
    const link = this.#links.get(member);
    if (link && link.resync !== 'await') link.settled = true;
  }

  #linkTo(member: Member, role: UnitLink['role']): UnitLink {
    const { record } = this.#unit();
    const known = this.#links.get(member);
    const asked = member.branch.asked !== undefined && !member.session;
    if (known?.role === role && !(asked && known.resync === 'compare')) return known;
    const link = asked ? this.#askedLink(member, role) : this.#ownLink(member, role);
    // An ISSUE PREPARE that was refused has left nothing at the partner.
    record.links = [...record.links.filter((other) => other !== known), link];
    this.#links.set(member, link);
    return link;
  }

  #ownLink({ branch, partner }: Member, role: UnitLink['role']): UnitLink {
    const resync = branch.prepare ? 'compare' : partner.session === undefined ? 'none' : 'stsn';
    const logName = partner.session === undefined ? this.context.logNames.get(partner.sysid) : undefined;
    return { branch: this.context.recovery().log.newBranch(), partner, role, resync, logName };
  }

  #askedLink({ branch: { uow }, partner }: Member, role: UnitLink['role']): UnitLink {
    if (uow === undefined) {
      // A partner that keeps no log will never come back with its decision.
      this.#unit().record.policy.wait = false;
      return { branch: '', partner, role, resync: 'none' };
    }
    const recovery = this.context.recovery();
    const [branch = '', logName = recovery.log.name] = uow.split(' ');
    if (logName !== recovery.log.name) throw new Error(`${partner.sysid} expects another log here`);
    if (recovery.disowns(branch)) throw new Error(`${partner.sysid} has been told that the work backed out`);
    return { branch, partner, role, resync: 'await' };
  }

  async #saveIrrevocable(): Promise<void> {
    const unit = this.#unit();
    unit.record.irrevocable = this.irrevocable;
    await unit.save();
  }

  #save(): Promise<void> {
    const unit = this.#unit();
    unit.record.resources = this.resources.flatMap(({ saved }) => saved ?? []);
    return unit.save();
  }

  #unit(): LoggedUnit {
    if (this.#logged) return this.#logged.unit;
    const { context, owner } = this;
    const recovery = context.recovery();
    const unit = recovery.log.add({
      version: 1,
      id: this.id ?? recovery.log.newBranch(),
      owner,
      status: 'preparing',
      since: wallTime(context.clock),
      policy: { ...context.policy },
      links: [],
      resources: [],
    });
    this.#logged = { unit, recovery };
    return unit;
  }
}
