// What all exchanges with one client share: its id, its dialect, and the ways of answering it.
import {
  F1,
  F3,
  F5,
  REPLY_FLAG,
  RETURN_CODE,
  SOCKET,
  translate,
  type Request,
  type Status,
} from '../../../codecs/imsconnect/index.js';
import type { Faults } from '../faults.js';
import type { Ims } from '../ims/ims.js';
import type { Input, Output, ReplyTo } from '../ims/message.js';
import type { OutputQueue } from '../ims/output-queues.js';
import { holdQueue } from '../ims/pcbs.js';
import type { Conversation } from '../ims/run.js';
import type { ClientSocket, WaitEnd } from './client-socket.js';
import { answerPing, isPing } from './ping.js';
import type { ListenerSettings } from './settings.js';
import { STATUS, timerOf } from './statuses.js';

const DEFAULT_REROUTE = 'HWS$DEF';

export interface Host {
  ims: Ims;
  faults: Faults;
  settings: ListenerSettings;
  /** Runs work that no client waits for in the background, and logs its failure. */
  inBackground: (work: Promise<void>) => void;
}

function isTranslated({ encoding, f5 }: Request): boolean {
  return encoding === 'ascii' && !(f5 & F5.noTranslation);
}

export class Client {
  /** Fixed by the first message. */
  id = '';
  conversation?: Conversation;

  constructor(
    readonly socket: ClientSocket,
    readonly host: Host,
  ) {}

  /** In the host's code page. */
  segmentsOf(request: Request): readonly Buffer[] {
    const { segments } = request;
    return isTranslated(request) ? segments.map((segment) => translate(segment, 'ebcdic')) : segments;
  }

  toClient(request: Request, data: Buffer): Buffer {
    return isTranslated(request) ? translate(data, 'ascii') : data;
  }

  inputOf(request: Request): Input {
    const segments = this.segmentsOf(request);
    const destination = this.conversation?.code ?? this.host.ims.destinationOf(segments[0]);
    return {
      destination,
      segments,
      lterm: request.lterm || this.id,
      user: request.user || undefined,
      tpipe: this.id,
      laterReplyTo: this.replyTo(request),
    };
  }

  /** Where commit-mode-0 output waits if it is not delivered. */
  replyTo({ f3, queue }: Request): ReplyTo {
    return { queue: holdQueue(f3 & F3.reroute ? queue || DEFAULT_REROUTE : this.id) };
  }

  get ownQueue(): OutputQueue {
    return this.host.ims.queue(holdQueue(this.id));
  }

  sendOutput(request: Request, output: Output | undefined, flags = 0): void {
    const segments = output?.segments ?? [];
    const level = this.host.settings.protocolLevel;
    this.socket.send(
      {
        kind: 'output',
        flags,
        level: level === 0 ? undefined : level,
        modName: output && request.f1 & F1.modName ? (output.modname ?? '') : undefined,
        clientId: output && request.f1 & F1.clientId ? this.id : undefined,
        segments: segments.map((segment) => this.toClient(request, segment)),
      },
      request,
    );
    if (request.socket === SOCKET.nonPersistent) this.socket.close();
  }

  /** The flag that says that output waits on the client's own hold queue. */
  get heldFlag(): number {
    return this.ownQueue.peek() ? REPLY_FLAG.moreQueued : 0;
  }

  refuse(request: Request, status: Status): void {
    this.socket.send(status, request);
    this.socket.close();
  }

  /** A transaction or a whole conversation is over. The socket type of its last message decides. */
  finish(last: Request): void {
    this.conversation = undefined;
    if (last.socket !== SOCKET.persistent) this.socket.close();
  }

  timerOf(request: Request): number {
    return timerOf(request, this.host.settings.timeout).wait;
  }

  /** Says that a wait has ended without output. */
  endWait(request: Request, why: WaitEnd): void {
    this.conversation = undefined;
    if (why === 'closed') return;
    const status =
      why === 'timer' ? timerOf(request, this.host.settings.timeout).expiry : STATUS.waitCancelled;
    this.socket.send(status, request);
    if (status.returnCode !== RETURN_CODE.timerSocketKept) this.socket.close();
  }

  /** Nothing more will come, which the client learns only when its timer runs out. */
  async runOutTimer(request: Request): Promise<void> {
    this.endWait(request, (await this.socket.pause(this.timerOf(request))) ?? 'timer');
  }

  /** The ACK or NAK that the client owes. Anything else ends the socket, as does ACKTO. */
  async verdict(): Promise<Request | undefined> {
    const request = await this.socket.read(this.host.settings.ackTimeout);
    if (request?.type === 'ack' && this.host.faults.take('drop-before-dequeue')) this.socket.cut();
    else if (!request || request.type === 'ack' || request.type === 'nak') return request;
    else if (isPing(request)) answerPing(this.socket, request);
    else this.socket.send(request.type === 'deallocate' ? STATUS.backedOut : STATUS.protocol, request);
    this.socket.close();
    return undefined;
  }
}
