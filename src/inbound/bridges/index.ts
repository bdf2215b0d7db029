import type { Output } from '../../syncpoint/messages/ports.js';
import { usingSetting, type Config } from '../../config/load.js';
import type { InboundSettings } from '../settings.js';
import { namingsOf, type Naming } from '../naming.js';
import type { Program, TaskContext } from '../task.js';
import type { System } from '../../core/system.js';
import { checkAttach } from '../../protocols/check-attach.js';
import type { Systems } from '../../systems/systems.js';
import { conversionOf } from './conversion.js';
import { relay } from './relay.js';
import type { Crossing, Route } from './route.js';
import type { BridgeSettings } from './settings.js';
import { isBridgeable, relayStart } from './starts.js';

interface Entry {
  pattern: string;
  route: Route;
  /** The entry is from `replies`, and so takes only starts. */
  reply: boolean;
}

function entriesOf(name: string, settings: BridgeSettings, systems: Systems, baseDirectory: string): Entry[] {
  const { convert = 'none', transaction, replies } = settings;
  const [from, to] = [systems.get(settings.from), systems.get(settings.to)];
  const layouts = typeof convert === 'string' ? { request: convert, reply: convert } : convert;
  const context = { baseDirectory, segments: from.rules.queuesMessages || to.rules.queuesMessages };
  const there = conversionOf(layouts.request, from.page, to.page, context);
  const back = conversionOf(layouts.reply, to.page, from.page, context);
  const route = { name, from, to, there, back, settings };
  const reverse = { name, from: to, to: from, there: back, back: there, settings: {} };
  return [
    ...transaction.map((pattern) => ({ pattern, route, reply: false })),
    ...replies.map((pattern) => ({ pattern, route: reverse, reply: true })),
  ];
}

/** Refuses a bridge that nothing could cross. APPC takes any of its names, and `replies` go the other way. */
function checkTarget({ transaction, remotename, editor, replies }: BridgeSettings, to: System): void {
  if (to.rules.attachBy === 'connect' || replies.length > 0) return;
  const names = remotename ? [remotename] : transaction.map((pattern) => pattern.replace(/\*$/, ''));
  checkAttach(
    [to],
    names.map((name) => ({ transaction: name, editor })),
  );
}

function matches({ pattern, route }: Entry, { name, by }: Naming): boolean {
  if (!pattern.endsWith('*')) return pattern === name.toUpperCase();
  // IMS reads a name in the data up to a blank, and CICS reads four bytes. Use the target's reading.
  const misread = by === (route.to.rules.queuesMessages ? 'transid' : 'code');
  return !misread && name.toUpperCase().startsWith(pattern.slice(0, -1));
}

/** The configured bridges, and which of them a conversation or a start is for. */
export class Bridges {
  /** Whole names first, and then the longest beginnings. */
  readonly #entries: Entry[];

  constructor(config: Config<InboundSettings>, systems: Systems) {
    const rank = ({ pattern }: Entry): number =>
      pattern.endsWith('*') ? pattern.length : Number.MAX_SAFE_INTEGER;
    this.#entries = Object.entries(config.settings.bridges)
      .flatMap(([name, settings]) => {
        usingSetting(config, ['bridges', name], () => checkTarget(settings, systems.get(settings.to)));
        return usingSetting(config, ['bridges', name, 'convert'], () =>
          entriesOf(name, settings, systems, config.baseDirectory),
        );
      })
      .sort((a, b) => rank(b) - rank(a));
  }

  find(from: System, namings: readonly Naming[]): Program | undefined {
    const crossing = this.#crossing(from, namings, false);
    if (!crossing) return undefined;
    const { name, naming, settings } = crossing;
    return {
      name,
      transaction: naming.name,
      synclevels: settings.synclevels,
      run: (task) => relay(task, crossing),
    };
  }

  /** Resolves to the output if it is not for a bridge, or cannot cross it. */
  async start(from: System, output: Output, context: TaskContext): Promise<Output | undefined> {
    if (!this.#entries.some(({ route }) => route.from === from) || !isBridgeable(output)) return output;
    const records = output.records.map((record) => Buffer.from(record, 'base64'));
    const crossing = this.#crossing(from, namingsOf({ headers: output.headers, records }, from), true);
    return crossing ? relayStart(crossing, output, records, context) : output;
  }

  #crossing(from: System, namings: readonly Naming[], isStart: boolean): Crossing | undefined {
    for (const entry of this.#entries) {
      if (entry.route.from !== from || (entry.reply && !isStart)) continue;
      const naming = namings.find((each) => matches(entry, each));
      if (naming)
        return { ...entry.route, naming, remotename: entry.route.settings.remotename ?? naming.name };
    }
    return undefined;
  }
}
