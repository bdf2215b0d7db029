// How a bridge begins its second conversation.
import { findHeader, RECFM } from '../../../codecs/fmh/index.js';
import { SENSE } from '../../../codecs/sna/index.js';
import type { AttachFields } from '../../conversation/index.js';
import type { SyncLevel } from '../../core/flow.js';
import { refusal } from '../party.js';
import type { PartnerOptions, Task } from '../task.js';
import { Leg } from './leg.js';
import type { Crossing } from './route.js';

export interface Legs {
  front: Leg;
  back: Leg;
  /** One unit of work has both, so that they commit together or not at all. */
  joint: boolean;
  /** For the first message to `back`, in place of its own. */
  attach?: Partial<AttachFields>;
}

function checkCarriable({ first: { connect } }: Task, { to, there, back }: Crossing): void {
  const connects = to.rules.attachBy === 'connect';
  if (connect?.piplist?.length && !connects) {
    throw refusal(SENSE.pipNotAllowed, `${to.name} is not an APPC system, so it takes no PIP data.`);
  }
  if (connect?.basic && (!connects || (there ?? back))) {
    throw refusal(SENSE.conversationType, 'A basic conversation is bridged only to APPC, and unconverted.');
  }
}

function syncpointsOf({ front }: Task, { from, to }: Crossing): PartnerOptions['syncpoints'] {
  // A unit of work admits one last agent.
  const secondLastAgent = from.rules.syncpoint === 'last-agent' && to.rules.syncpoint === 'last-agent';
  if (secondLastAgent || to.rules.commitsEachMessage) return 'never';
  return front.conversation.participant.protected ? 'always' : 'if-asked';
}

function openingHeader({ first }: Task, { to, naming, remotename, settings }: Crossing): Legs['attach'] {
  const { kind, process, ...given }: Partial<AttachFields> & { kind?: string } =
    findHeader(first.headers, 'attach') ?? {};
  const resource = naming.by === 'resource' ? undefined : given.resource;
  if (to.rules.attachBy === 'connect') {
    // APPC has a place only for the process. A header goes with it, as in migration mode, if there is more to say.
    const more = resource ?? given.rprocess ?? given.rresource ?? given.queue;
    return more === undefined ? undefined : { ...given, process: remotename, resource };
  }
  const names = { resource, ...to.rules.address({ transaction: remotename, editor: settings.editor }) };
  if (to.rules.queuesMessages) return { ...given, ...names, queue: undefined, iutype: undefined };
  const namedInData = kind === undefined && naming.by === 'transid' && remotename === naming.name;
  return namedInData && !settings.recfm ? undefined : { recfm: RECFM.chain, ...given, ...names };
}

export async function openLegs(task: Task, crossing: Crossing): Promise<Legs> {
  const { to, remotename, settings } = crossing;
  const { connect, headers } = task.first;
  checkCarriable(task, crossing);
  const syncpoints = syncpointsOf(task, crossing);
  const party = await task.allocate(to, { syncpoints, basic: connect?.basic, timeout: settings.timeout });
  const attach = openingHeader(task, crossing);
  const fixedRecfm = settings.recfm ?? (to.rules.queuesMessages ? RECFM.vlvb : undefined);
  const back = new Leg(party, {
    convert: crossing.there,
    recfm: attach && (attach.recfm ?? RECFM.chain),
    fixedRecfm,
  });
  const asked = findHeader(headers, 'attach');
  const recfm = asked && (asked.recfm === RECFM.vlvb ? RECFM.vlvb : RECFM.chain);
  const front = new Leg(task.front, { convert: crossing.back, recfm });
  if (to.rules.attachBy === 'connect') {
    const synclevel = Math.min(
      connect?.synclevel ?? 2,
      party.highestLevel,
      settings.remoteSynclevel ?? 2,
    ) as SyncLevel;
    const { piplist, userid, password } = connect ?? {};
    await party.conversation.connectProcess({ procname: remotename, synclevel, piplist, userid, password });
  }
  task.front.onSignal = () => back.begun && party.signal();
  party.onSignal = () => task.front.signal();
  return { front, back, attach, joint: syncpoints === 'always' && back.protected };
}
