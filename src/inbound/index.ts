// Everything that a partner begins: conversations for back ends and bridges, starts, and output.
import { createHash } from 'node:crypto';
import { SENSE } from '../../codecs/sna/index.js';
import { messageOf } from '../core/errors.js';
import type { DataFlow } from '../core/flow.js';
import type { Channel } from '../core/link.js';
import { receiveStarts } from '../protocols/private-starts/index.js';
import { LoggedChannel } from '../syncpoint/stsn/logged-channel.js';
import type { Output } from '../syncpoint/messages/ports.js';
import { Backends, type BackendDefinitions } from './backends/index.js';
import { Bridges } from './bridges/index.js';
import { CalloutBackends } from './callouts.js';
import type { Config } from '../config/load.js';
import { toBase64 } from '../config/records.js';
import type { System } from '../core/system.js';
import { namingsOf, type Naming } from './naming.js';
import { refusal } from './party.js';
import type { InboundSettings } from './settings.js';
import { Task, type Program, type TaskContext } from './task.js';

function refusing(transaction: string, sense: string, why: string): Program {
  return {
    name: '',
    transaction,
    run: () => Promise.reject(refusal(sense, `Transaction '${transaction}' ${why}.`)),
  };
}

/** A start's id is its sender's choice, so the job's id is made from that and the system's name. */
function outputId(sysid: string, startId: string): string {
  const digits = createHash('sha256').update(`${sysid} ${startId}`).digest('hex');
  return digits.replace(/^(.{8})(.{4}).(.{3}).(.{3})(.{12}).*/, '$1-$2-8$3-8$4-$5');
}

export class Inbound {
  readonly #backends: Backends;
  readonly #bridges: Bridges;
  readonly #running = new Map<Task, Promise<void>>();
  #draining = false;

  constructor(
    config: Config<InboundSettings>,
    private readonly context: TaskContext,
    definitions: BackendDefinitions = {},
  ) {
    this.#backends = new Backends(config, context.systems, definitions);
    this.#bridges = new Bridges(config, context.systems);
    for (const system of context.systems.all) {
      const backends = this.#backends.forCallouts(system);
      if (backends.size > 0) system.link.serveCallouts(new CalloutBackends(system, backends, context));
    }
  }

  /** Takes the channel over. */
  attach(system: System, bare: Channel): void {
    const { messaging } = this.context;
    // IMS sends output, and begins no conversation.
    if (bare.resumed ?? (system.rules.commitsEachMessage && !system.settings.listen)) {
      return void messaging.receive(system.name, bare);
    }
    const log = messaging.recovery(system.name).logOf(bare);
    const channel = log ? new LoggedChannel(bare, log) : bare;
    channel.onFlow((first) => {
      if (first.type === 'signal') return;
      if (first.type !== 'data') return bare.release();
      const namings = namingsOf(first, system);
      const begun = system.rules.classify(first);
      if (begun === 'resync') return void this.context.units.answerResync(channel, first);
      if (begun === 'starts') return this.#takeStarts(system, channel, first);
      if (begun === 'output' || (begun === 'message' && !this.#backends.find(system, namings))) {
        return void messaging.receive(system.name, bare, { first });
      }
      this.#run(new Task(this.context, system, channel, first), this.#programFor(system, namings));
    });
  }

  /** Passes a start on, if it is for a bridge. What this returns is for the reply queues. */
  bridge(from: System, output: Output): Promise<Output | undefined> {
    return this.#bridges.start(from, output, this.context);
  }

  /** Refuses new conversations, leaves new callouts with the host, and resolves when those under way have ended. */
  async drain(): Promise<void> {
    this.#draining = true;
    const callouts = this.context.systems.all.map(({ link }) => link.stopCallouts());
    await Promise.all([...this.#running.values(), ...callouts]);
  }

  close(): void {
    for (const task of this.#running.keys()) void task.abandon();
  }

  #programFor(system: System, namings: Naming[]): Program {
    const name = namings.at(-1)?.name ?? '';
    if (this.#draining)
      return refusing(name, SENSE.cannotStartNow, 'cannot start, since the gateway is stopping');
    return (
      this.#backends.find(system, namings) ??
      this.#bridges.find(system, namings) ??
      refusing(name, SENSE.unknownTransaction, 'is not recognized')
    );
  }

  #run(task: Task, program: Program): void {
    const running = task.run(program).finally(() => this.#running.delete(task));
    this.#running.set(task, running);
  }

  #takeStarts({ name: sysid }: System, channel: Channel, first: DataFlow): void {
    const { messaging, logger } = this.context;
    const { deliveries } = messaging.recovery(sysid).context;
    receiveStarts(channel, first, {
      refusal({ records }) {
        const bytes = records.reduce((sum, { length }) => sum + length, 0);
        return messaging.hasRoom(sysid, bytes) ? undefined : { sense: SENSE.cannotStartNow };
      },
      async accept(starts) {
        for (const { id, headers, records } of starts) {
          await deliveries.relay({
            id: outputId(sysid, id),
            headers,
            records: toBase64(records),
          });
        }
      },
    }).catch((error: unknown) => logger.warn({ sysid }, `cannot store a start: ${messageOf(error)}`));
  }
}
