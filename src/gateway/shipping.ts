// `link` and `ship`, as the HTTP server and the library call them.
import type { IdempotencyKey } from '../messaging/sent-key.js';
import type { z } from 'zod';
import type { Caller } from '../core/caller.js';
import type { Origin } from '../core/shipping.js';
import type { LinkReply, linkRequest, ShipReply, shipRequest } from '../services/programs/commands.js';
import type { RawCommands } from '../services/programs/index.js';
import type { Parts } from './wiring.js';

export interface ShipCall<Request> {
  sysid: string;
  request: Request;
  caller: Caller;
  key?: IdempotencyKey;
  origin?: Origin;
  signal?: AbortSignal;
}

function shipOnce(
  { systems, messaging, services, config }: Parts,
  { sysid, request, caller, key, origin, signal }: ShipCall<{ timeout?: number }>,
  { requests, listed }: Pick<RawCommands, 'requests' | 'listed'>,
): Promise<ShipReply['results']> {
  caller.require(`system:${sysid}`);
  // The time-out is not part of the work, and a repeat may well want a longer one.
  const { timeout = config.settings.limits.timeout, ...asked } = request;
  const name = sysid.toUpperCase();
  return messaging.once({
    caller,
    key,
    route: `systems/${name}/${listed ? 'ship' : 'link'}`,
    request: asked,
    shipsTo: key === undefined ? undefined : systems.all.find((system) => system.name === name),
    run: async (sending) =>
      services.programs.raw(systems.get(sysid), {
        requests,
        listed,
        timeout,
        caller,
        origin,
        signal,
        sending,
      }),
    signal,
  });
}

export async function linkProgram(
  parts: Parts,
  call: ShipCall<z.output<typeof linkRequest>>,
): Promise<LinkReply> {
  const requests = [{ ...call.request, command: 'link' as const }];
  const [result = {}] = await shipOnce(parts, call, { requests, listed: false });
  return result;
}

export async function shipCommands(
  parts: Parts,
  call: ShipCall<z.output<typeof shipRequest>>,
): Promise<ShipReply> {
  const { commands, encoding } = call.request;
  const requests = commands.map((command) => ({ ...command, encoding: command.encoding ?? encoding }));
  return { results: await shipOnce(parts, call, { requests, listed: true }) };
}
