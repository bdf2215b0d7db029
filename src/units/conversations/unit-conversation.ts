import {
  Conversation,
  type CommandResult,
  type ConnectProcessOptions,
  type ConverseOptions,
  type ReceiveOptions,
  type SendOptions,
} from '../../conversation/index.js';
import { GatewayError } from '../../core/errors.js';

/**
 * A conversation in a caller's unit of work. One that ended before the syncpoint would leave its partner to
 * commit alone, so FREE waits for the syncpoint, and the other ways to end it are refused.
 */
export class UnitConversation extends Conversation {
  /** The caller has freed it, and takes it to be over. */
  freed = false;
  #inUnit = true;

  /** A lower level would keep the partner out of the unit, so it has to be asked for. */
  override connectProcess(options: ConnectProcessOptions): Promise<CommandResult> {
    return super.connectProcess({ ...options, synclevel: options.synclevel ?? 2 });
  }

  override async free(): Promise<CommandResult> {
    if (!this.#atStake || (this.state !== 'send' && this.state !== 'pendfree')) return super.free();
    if (this.state === 'send' && (await super.send({ last: true })).state !== 'pendfree') return super.free();
    this.freed = true;
    return { state: 'ended', eib: [], records: [] };
  }

  override async send(options: SendOptions = {}): Promise<CommandResult> {
    if (options.wait || options.confirm) this.#refuseEnd(options.last);
    return super.send(options);
  }

  override async receive(options?: ReceiveOptions): Promise<CommandResult> {
    return this.#noteEnd(await super.receive(options));
  }

  override async converse(options?: ConverseOptions): Promise<CommandResult> {
    return this.#noteEnd(await super.converse(options));
  }

  override async wait(): Promise<CommandResult> {
    this.#refuseEnd(false);
    return super.wait();
  }

  /** The unit of work has had its syncpoint or its rollback. */
  leaveUnit(): void {
    this.#inUnit = false;
    if (this.freed) void this.finish().catch(() => undefined);
  }

  get #atStake(): boolean {
    return this.#inUnit && !this.participant.idle;
  }

  async #noteEnd(result: CommandResult): Promise<CommandResult> {
    const ending = result.state === 'free' || result.state === 'conffree';
    if (ending && !result.error) await this.participant.partnerEnded();
    return result;
  }

  #refuseEnd(last = false): void {
    if (!this.#atStake || !(last ? this.state === 'send' : this.state === 'pendfree')) return;
    // On LU6.1 that is how a message is sent that needs no syncpoint of ours.
    if (!this.participant.prepare) return;
    const message =
      'this would end the conversation outside its unit of work; send LAST alone, then take the syncpoint';
    throw new GatewayError('conflict', message, { condition: 'INVREQ' });
  }
}
