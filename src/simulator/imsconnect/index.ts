// IMSC: the simulated IMS behind an IMS Connect port.
import { F2, F3, isCalloutResponse, type Request } from '../../../codecs/imsconnect/index.js';
import type { Address } from '../../core/address.js';
import type { ByteStream, Env } from '../../core/env.js';
import { messageOf } from '../../core/errors.js';
import type { Logger } from '../../core/logger.js';
import { imsconnectWire } from '../../protocols/imsconnect/wire.js';
import type { Faults } from '../faults.js';
import type { Ims } from '../ims/ims.js';
import { Racf } from '../racf.js';
import { takeResponse } from './callouts.js';
import { refusalOf } from './checks.js';
import { ClientSocket } from './client-socket.js';
import { Client, type Host } from './client.js';
import { answerPing, isPing } from './ping.js';
import { resumeTpipe } from './resume-tpipe.js';
import { DEFAULT_SETTINGS, type ListenerSettings } from './settings.js';
import { STATUS } from './statuses.js';
import { sendOnly, sendReceive } from './transactions.js';

export type { ListenerSettings } from './settings.js';

export interface ListenerOptions {
  ims: Ims;
  faults: Faults;
  racf?: Racf;
  env: Env;
  logger: Logger;
  address: Address;
  settings?: Partial<ListenerSettings>;
}

/** How long a client's new socket waits for the close of its last one, which may arrive later. */
const CLOSE_GRACE_MS = 50;
const GENERATED_IDS = 100_000;

class ListenerState {
  readonly host: Host;
  /** Each resolves when its client has been served to the end. */
  readonly #clients = new Map<Client, Promise<void>>();
  readonly #holders = new Map<string, Client>();
  readonly #racf: Racf;
  #generated = 0;

  constructor(private readonly options: ListenerOptions) {
    const { ims, faults, logger, settings } = options;
    this.#racf = options.racf ?? new Racf(options.env);
    const inBackground = (work: Promise<void>): void =>
      void work.catch((error: unknown) => logger.error({}, `IMS Connect: ${messageOf(error)}`));
    this.host = { ims, faults, settings: { ...DEFAULT_SETTINGS, ...settings }, inBackground };
  }

  accept(stream: ByteStream): void {
    const { env, logger } = this.options;
    const client = new Client(new ClientSocket(stream, env, logger, this.host.settings.maxSize), this.host);
    const served = this.#serve(client).finally(() => {
      client.socket.close();
      this.#clients.delete(client);
      if (this.#holders.get(client.id) === client) this.#holders.delete(client.id);
    });
    this.#clients.set(
      client,
      served.catch(() => undefined),
    );
    this.host.inBackground(served);
  }

  close(): void {
    for (const { socket } of this.#clients.keys()) socket.cut();
  }

  async #serve(client: Client): Promise<void> {
    const { socket } = client;
    const { timeout, idleTimeout } = this.host.settings;
    for (let request = await socket.read(timeout); request; request = await socket.read(idleTimeout)) {
      if (request.type === 'cancel-timer') return this.#cancelTimer(client, request);
      if (client.id === '' && !(await this.#claimId(client, request))) {
        return request.type === 'send-only' ? undefined : client.refuse(request, STATUS.duplicateClientId);
      }
      await this.#dispatch(client, request);
    }
  }

  #dispatch(client: Client, request: Request): Promise<void> | void {
    // A host takes a letter that it does not know for send-receive.
    const { type = 'send-receive' } = request;
    if (isPing(request)) {
      answerPing(client.socket, request);
      return client.conversation ? client.socket.close() : client.finish(request);
    }
    if (type === 'deallocate' && client.conversation) {
      client.socket.send(STATUS.committed, request);
      return client.finish(request);
    }
    const begins = type === 'resume-tpipe' || type.startsWith('send-only') || isCalloutResponse(request);
    const step = type === 'send-receive' && !(client.conversation && request.f2 & F2.commitMode0);
    if (!step && (!begins || client.conversation)) return client.refuse(request, STATUS.protocol);
    const refusal = refusalOf(request, this.host.settings, this.#racf);
    const silent = type === 'send-only' || type === 'callout-response';
    if (refusal) return silent ? client.finish(request) : client.refuse(request, refusal);
    if (step) return sendReceive(client, request);
    if (isCalloutResponse(request)) return takeResponse(client, request);
    return type === 'resume-tpipe' ? resumeTpipe(client, request) : sendOnly(client, request);
  }

  async #claimId(client: Client, { clientId, f2, f3 }: Request): Promise<boolean> {
    const id = clientId === '' || f2 & F2.generateClientId ? this.#generateId() : clientId;
    // Several sockets can wait for one client id, so check again: another may have taken it meanwhile.
    for (let holder = this.#holders.get(id); holder; holder = this.#holders.get(id)) {
      const gone = this.#clients.get(holder);
      if (!holder.socket.hungUp) await client.socket.pause(CLOSE_GRACE_MS, gone);
      // What a departed client had sent is dealt with first, unless that means waiting for IMS.
      const departed = holder.socket.hungUp && !holder.socket.waitsForIms;
      if (!departed && f3 & F3.cancelClientId) holder.socket.cut();
      if (departed || holder.socket.closed) await gone;
      if (this.#holders.get(id) === holder) return false;
    }
    this.#holders.set(id, client);
    client.id = id;
    return true;
  }

  #generateId(): string {
    for (;;) {
      const id = `HWS${String(++this.#generated % GENERATED_IDS).padStart(5, '0')}`;
      if (!this.#holders.has(id)) return id;
    }
  }

  #cancelTimer(client: Client, request: Request): void {
    const holder = this.#holders.get(request.clientId);
    if (!holder) return client.refuse(request, STATUS.unknownClient);
    client.refuse(request, holder.socket.cancelTimer() ? STATUS.timerCancelled : STATUS.protocol);
  }
}

export async function listenImsConnect(
  options: ListenerOptions,
): Promise<{ address: Address; close(): void }> {
  const state = new ListenerState(options);
  const { tls } = state.host.settings;
  const listener = await options.env.listen(
    options.address,
    { wire: imsconnectWire, tls, halfOpen: true },
    (stream) => state.accept(stream),
  );
  return {
    address: listener.address,
    close() {
      listener.close();
      state.close();
    },
  };
}
