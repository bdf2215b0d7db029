// Route setup in both roles, for one activation of a link.
import {
  buildRouteSetup,
  HPR_HOP,
  parseRouteSetup,
  PATH_FLAG,
  type ClassOfService,
  type PathFacts,
  type RouteSetup,
  type RouteVector,
} from '../../../codecs/hpr/index.js';
import { describeSense } from '../../../codecs/sna/index.js';
import { Timer } from '../../core/timer.js';
import type { Connection } from './connection.js';
import { beyondOurLink, type Connections } from './connections.js';
import { HPR_SENSE, LINK_LABEL, TOPIC, TRANSMISSION_US } from './constants.js';
import type { LinkContext, Partner } from './context.js';
import { HprError, type Route } from './types.js';

/** For a partner that acknowledges the request and never replies. */
const REPLY_WAIT_MS = 30_000;
const FIXED = { flags: 0, options: 0, pathSwitchMs: 0 } as const;

interface Asked {
  connection: Connection;
  settle(reply: RouteSetup | HprError): void;
}

export class Routes {
  /** By procedure id. */
  readonly #asked = new Map<string, Asked>();

  constructor(
    private readonly context: LinkContext,
    private readonly partner: Partner,
    private readonly connections: Connections,
    private readonly refuse: (lu: string) => string | undefined,
  ) {}

  async find(lu: string, cos: ClassOfService): Promise<Route> {
    const { cpName, tg } = this.partner;
    const vector = { currentHop: 1, hops: [{ tg, cpName, flags: HPR_HOP }] };
    const reply = await this.#ask(lu, cos, vector);
    if (reply instanceof HprError) throw reply;
    const { sense, nce, forward, reverse } = reply;
    if (sense) {
      const message = `${cpName} refused a route to ${lu} with sense ${sense}: ${describeSense(sense)}`;
      throw new HprError('route', message, { sense });
    }
    if (!nce || !reverse)
      throw new HprError('route', `${cpName} gave a route to ${lu} with no endpoint or no way back`);
    return {
      ...{ lu, cos, vector },
      nce: nce.label,
      nceInstance: nce.instance,
      cpName: reply.cpName ?? cpName,
      maxPacket: Math.min(reverse.maxPacket, forward?.maxPacket ?? Infinity),
      capacity: forward?.capacity,
      path: forward && beyondOurLink(forward.labels),
      returnPath: reverse.labels,
    };
  }

  /** Throws a `CodecError` for a message that cannot be read. */
  receive(connection: Connection, message: Buffer): void {
    const setup = parseRouteSetup(message);
    if (setup.reply) this.#asked.get(setup.procedure.pcid)?.settle(setup);
    else connection.send(buildRouteSetup(this.#replyTo(setup)));
  }

  onClose(ended: Connection, error: HprError): void {
    const failure =
      error.layer === 'rtp' ? new HprError('route', `route setup failed: ${error.message}`, error) : error;
    for (const asked of [...this.#asked.values()]) if (asked.connection === ended) asked.settle(failure);
  }

  #path(flags: number): PathFacts {
    return {
      flags: flags | PATH_FLAG.mayReorder,
      maxPacket: this.partner.maxPacket,
      transmissionUs: TRANSMISSION_US,
      capacity: this.context.tuning.capacity,
      livenessSeconds: 0,
      labels: LINK_LABEL,
    };
  }

  #ask(lu: string, cos: ClassOfService, route: RouteVector): Promise<RouteSetup | HprError> {
    const { cpName, routeSetup: nce, maxPacket, linkLabel: returnPath } = this.partner;
    const procedure = this.context.newProcedureId();
    const forward = this.#path(0);
    const request = buildRouteSetup({
      ...FIXED,
      reply: false,
      destinationHop: 1,
      procedure,
      lu,
      route,
      cos,
      forward,
    });
    const connection = this.connections.to({ topic: TOPIC.routeSetup, cpName, nce, maxPacket, returnPath });
    return new Promise((resolve) => {
      const settle: Asked['settle'] = (reply) => {
        timer.clear();
        this.#asked.delete(procedure.pcid);
        resolve(reply);
      };
      const timer = new Timer(this.context.env).after(REPLY_WAIT_MS, () =>
        settle(new HprError('route', `${cpName} gave no route to ${lu} in ${REPLY_WAIT_MS / 1000} s`)),
      );
      this.#asked.set(procedure.pcid, { connection, settle });
      connection.send(request);
    });
  }

  #replyTo({ lu, route, forward, cos, procedure, destinationHop }: RouteSetup): RouteSetup {
    const { cpName, nce } = this.context;
    const reply = { ...FIXED, reply: true, destinationHop, procedure, cos, cpName };
    if (!route?.hops.length || !forward) return { ...reply, sense: HPR_SENSE.badRouteSetup };
    // We forward for nobody, so the route must end here.
    if (destinationHop > route.currentHop) return { ...reply, sense: HPR_SENSE.beyondDestination };
    const sense = this.refuse(lu ?? cpName);
    if (sense) return { ...reply, sense };
    // A hop names its far end, which on the way back is the node before it.
    const origin = route.hops.length === 1 ? this.partner.cpName : procedure.cpName;
    const hops = route.hops.map(({ tg }, at) => ({
      tg,
      cpName: route.hops[at - 1]?.cpName ?? origin,
      flags: HPR_HOP,
    }));
    return {
      ...reply,
      nce,
      forward: { ...forward, maxPacket: Math.min(forward.maxPacket, this.partner.maxPacket) },
      route: { currentHop: 0, hops: hops.reverse() },
      reverse: this.#path(PATH_FLAG.reverse),
    };
  }
}
