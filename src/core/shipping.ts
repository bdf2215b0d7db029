// Program link and function shipping: CICS commands that a system runs for us, as one unit of work.
// They have no bracket and no turn, so they are not flows. A driver carries them on a channel in its own way.
import type { Clock } from './env.js';
import { GatewayError, invreq } from './errors.js';
import { lostUser, type HostUsers } from './host-users.js';
import type { Channel } from './link.js';

export interface Container {
  name: string;
  /** CICS converts a `char` container for a program that asks for another code page, and never a `bit` one. */
  type: 'bit' | 'char';
  /** Of a `char` container that has come back, where the system names its code page. */
  ccsid?: number;
  data: Buffer;
}

export interface LinkCommand {
  command: 'link';
  program: string;
  commarea?: Buffer;
  /** What the program sees, which is never less than `commarea`. The rest is X'00'. */
  length?: number;
  channel?: string;
  containers?: readonly Container[];
}

export type Command =
  | LinkCommand
  | { command: 'read' | 'delete'; file: string; ridfld: Buffer }
  | { command: 'write' | 'rewrite'; file: string; ridfld: Buffer; data: Buffer }
  | { command: 'browse'; file: string; ridfld?: Buffer; generic?: number; limit: number }
  | { command: 'writeq-ts'; queue: string; data: Buffer; item?: number }
  | { command: 'readq-ts'; queue: string; item: number }
  | { command: 'deleteq-ts' | 'readq-td'; queue: string }
  | { command: 'writeq-td'; queue: string; data: Buffer }
  | { command: 'start'; transid: string; data?: Buffer; after?: number };

export const COMMAND_NAMES = [
  'link',
  'read',
  'write',
  'rewrite',
  'delete',
  'browse',
  'writeq-ts',
  'readq-ts',
  'deleteq-ts',
  'writeq-td',
  'readq-td',
  'start',
] as const satisfies readonly Command['command'][];

export interface CommandResult {
  /** The COMMAREA, at its whole length, or the record that was read. */
  data?: Buffer;
  containers?: Container[];
  /** Of a browse, with the key from which it goes on if it stopped at its limit. */
  records?: Buffer[];
  next?: Buffer;
  item?: number;
  numitems?: number;
  /** The linked program took a syncpoint or a rollback of its own. */
  ownSyncpoint?: true;
}

/** All the data of a result. */
export function recordsOf({
  data,
  containers = [],
  records = [],
}: {
  data?: Buffer;
  containers?: readonly { data: Buffer }[];
  records?: Buffer[];
}): Buffer[] {
  return [...(data ? [data] : []), ...containers.map((each) => each.data), ...records];
}

/** Where work came from, for CICS's transaction tracking. Both are fit for an HTTP header. */
export interface Origin {
  traceparent?: string;
  /** The `X-Request-Id` of the caller's request. */
  requestId?: string;
}

export interface Work {
  commands: readonly Command[];
  /** A UUID under which a system that keeps ids runs the work only once. */
  id?: string;
  /** Set if an earlier request with this id may have run: the milliseconds since the first. */
  age?: number;
  origin?: Origin;
  /** The host's user for this work alone, in place of the system's `racf.user`. */
  user?: string;
}

export interface RunOptions {
  clock: Clock;
  deadline: number;
  signal?: AbortSignal;
}

/** The work left and no answer came, so asking again under its id can settle it. */
export class AnswerLost extends GatewayError {
  constructor(kind: 'unavailable' | 'timeout' | 'host', message: string, cause?: unknown) {
    super(kind, message, { outcome: 'unknown', cause });
  }
}

/** The system looked the id up and backed the work out, so no request with that id has committed. */
export class BackedOut extends GatewayError {}

/** What one system's route can carry, and how. */
export interface Shipping {
  readonly commands: readonly Command['command'][];
  /** In one unit of work. */
  readonly maxCommands: number;
  readonly maxCommarea: number;
  readonly channels: boolean;
  /** The system takes nothing else: no conversation, and no message to a transaction. */
  readonly exclusive: boolean;
  /** For how many milliseconds after its first sending work may be sent again under its id. 0 if ids are not kept. */
  readonly keepsIdsFor: number;
  /** Throws for work that is within the limits above and still cannot be carried. `listed` is as for `checkWork`. */
  check(work: Work, listed: boolean): void;
  /**
   * Runs checked work on a channel of the system's link, and gives one result for each command once it is committed.
   * A failure that states no outcome is `unknown`. The caller releases the channel.
   */
  run(channel: Channel, work: Work, options: RunOptions): Promise<CommandResult[]>;
}

interface Route {
  name: string;
  shipping?: Shipping;
  users?: HostUsers;
}

/** What goes in front of a field's name in an error. Commands that came as a list are named by their place. */
export function commandPrefix(index: number, listed: boolean): string {
  return listed ? `commands[${index}].` : '';
}

export function checkRequestLength(system: string, length: number, maxMessage: number): void {
  if (length <= maxMessage) return;
  const message = `a request to ${system} has at most ${maxMessage} bytes (maxMessage), and this has ${length}`;
  throw new GatewayError('too-large', message, { condition: 'LENGERR' });
}

/** For anything else that is asked of a system whose shipping is `exclusive`. */
export function onlyCommands(system: string): GatewayError {
  return invreq('sysid', `${system} holds no conversations: link to a program in its place`);
}

function checkLink(link: LinkCommand, name: string, { channels, maxCommarea }: Shipping, at: string): void {
  if (link.channel !== undefined && !channels)
    throw invreq(`${at}channel`, `the route to ${name} carries a COMMAREA, and no channel`);
  const sent = link.commarea?.length ?? 0;
  const { length = sent } = link;
  if (length > maxCommarea || sent > maxCommarea) {
    const field = at + (sent > maxCommarea ? 'commarea' : 'length');
    const message = `${field}: a COMMAREA for ${name} has at most ${maxCommarea} bytes, and this has ${Math.max(length, sent)}`;
    throw new GatewayError('too-large', message, { condition: 'LENGERR', field });
  }
  if (length >= sent) return;
  const message = `${at}length: it is ${length}, and the COMMAREA has ${sent} bytes`;
  throw new GatewayError('bad-input', message, { condition: 'LENGERR', field: `${at}length` });
}

export function shippingOf({ name, shipping }: Route): Shipping {
  if (shipping) return shipping;
  throw invreq('sysid', `the route to ${name} carries no program links or other CICS commands`);
}

/** Refuses what the route cannot carry. With `listed`, a field is named by its command's place in `commands`. */
export function checkWork(route: Route, work: Work, listed = false): void {
  const { name } = route;
  const shipping = shippingOf(route);
  const { commands, maxCommands } = shipping;
  const lost = lostUser(route, work.user);
  if (lost) throw lost;
  if (work.commands.length > maxCommands)
    throw invreq('commands', `the route to ${name} carries at most ${maxCommands} in a unit of work`);
  for (const [index, command] of work.commands.entries()) {
    const at = commandPrefix(index, listed);
    if (!commands.includes(command.command))
      throw invreq(`${at}command`, `the route to ${name} carries only ${commands.join(', ')}`);
    if (command.command === 'link') checkLink(command, name, shipping, at);
  }
  shipping.check(work, listed);
}
