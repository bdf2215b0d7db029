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
  const appc = to.link.protocol === 'appc';
  if (connect?.piplist?.length && !appc) {
    throw refusal(SENSE.pipNotAllowed, `${to.name} is not an APPC system, so it takes no PIP data.`);
  }
  if (connect?.basic && (!appc || (there ?? back))) {
    throw refusal(SENSE.conversationType, 'A basic conversation is bridged only to APPC, and unconverted.');
  }
}

function syncpointsOf({ front }: Task, { from, to }: Crossing): PartnerOptions['syncpoints'] {
  const { protocol } = to.link;
  // A unit of work admits one LU6.1 session.
  const secondLu61 = protocol === 'lu61' && from.link.protocol === 'lu61';
  if (secondLu61 || (to.kind === 'ims' && protocol !== 'appc')) return 'never';
  return front.conversation.participant.protected ? 'always' : 'if-asked';
}

function openingHeader({ first }: Task, { to, naming, remotename, settings }: Crossing): Legs['attach'] {
  const { kind, process, ...given }: Partial<AttachFields> & { kind?: string } =
    findHeader(first.headers, 'attach') ?? {};
  const resource = naming.by === 'resource' ? undefined : given.resource;
  if (to.link.protocol === 'appc') {
    // APPC has a place only for the process. A header goes with it, as in migration mode, if there is more to say.
    const more = resource ?? given.rprocess ?? given.rresource ?? given.queue;
    return more === undefined ? undefined : { ...given, process: remotename, resource };
  }
  if (to.kind === 'ims')
    return { ...given, process: settings.editor, resource: remotename, queue: undefined, iutype: undefined };
  const namedInData = kind === undefined && naming.by === 'transid' && remotename === naming.name;
  return namedInData && !settings.recfm
    ? undefined
    : { recfm: RECFM.chain, ...given, process: remotename, resource };
}

export async function openLegs(task: Task, crossing: Crossing): Promise<Legs> {
  const { to, remotename, settings } = crossing;
  const { connect, headers } = task.first;
  checkCarriable(task, crossing);
  const syncpoints = syncpointsOf(task, crossing);
  const party = await task.allocate(to, { syncpoints, basic: connect?.basic, timeout: settings.timeout });
  const attach = openingHeader(task, crossing);
  const ims = to.kind === 'ims';
  const fixedRecfm = settings.recfm ?? (ims ? RECFM.vlvb : undefined);
  const back = new Leg(party, {
    convert: crossing.there,
    recfm: attach && (attach.recfm ?? RECFM.chain),
    fixedRecfm,
  });
  const asked = findHeader(headers, 'attach');
  const recfm = asked && (asked.recfm === RECFM.vlvb ? RECFM.vlvb : RECFM.chain);
  const front = new Leg(task.front, { convert: crossing.back, recfm });
  if (to.link.protocol === 'appc') {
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
