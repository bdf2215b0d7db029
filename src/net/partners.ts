// Who may open a link to the gateway.
import { lookup } from 'node:dns/promises';
import { BlockList, isIP } from 'node:net';
import { z } from 'zod';
import { refuser } from '../config/fields.js';
import { formatAddress, isLoopback, type Address } from '../core/address.js';
import { forwarding, type Env } from '../core/env.js';
import type { Logger } from '../core/logger.js';

const LOOPBACK = ['127.0.0.0/8', '::1'];
/** A stranger that keeps knocking must not fill the log. */
const WARN_EVERY_MS = 10_000;

export const partners = z
  .array(
    z.union([z.ipv4(), z.ipv6(), z.cidrv4(), z.cidrv6()], {
      error: 'expected an IP address, or a block such as 10.1.2.0/24',
    }),
  )
  .min(1)
  .optional()
  .describe('The IP addresses or blocks that may connect to listen; by default only loopback');

export function checkPartners(
  settings: { listen?: Address; partners?: string[] },
  context: z.RefinementCtx,
): void {
  const refuse = refuser(context);
  if (settings.partners && !settings.listen) refuse('partners', 'this needs listen');
  if (settings.listen && !settings.partners && !isLoopback(settings.listen.host))
    refuse('listen', 'beyond loopback, name the addresses that may connect in partners');
}

const familyOf = (ip: string): 'ipv4' | 'ipv6' => (isIP(ip) === 6 ? 'ipv6' : 'ipv4');

/** Its listeners drop a connection from elsewhere before reading a byte of it. */
function guarded(env: Env, allowed: BlockList, logger: Logger): Env {
  let quietUntil = 0;
  return {
    ...forwarding(env),
    listen: (address, { tls, ...options }, accept) =>
      env.listen(
        address,
        { ...options, tls: tls && { ...tls, requireClientCertificate: tls.ca !== undefined } },
        (stream) => {
          const { host } = stream.remote;
          if (allowed.check(host, familyOf(host))) return accept(stream);
          options.onRefused?.(host);
          stream.destroy();
          if (env.now() < quietUntil) return;
          quietUntil = env.now() + WARN_EVERY_MS;
          logger.warn({ from: host, listen: formatAddress(address) }, 'refused a link: not from a partner');
        },
      ),
  };
}

/** An `Env` that takes connections only from these addresses and, under TLS with a `ca`, only with a certificate. */
export function onlyFrom(env: Env, blocks: readonly string[] | undefined, logger: Logger): Env {
  const allowed = new BlockList();
  for (const block of blocks ?? LOOPBACK) {
    const [ip = '', prefix] = block.split('/');
    if (prefix === undefined) allowed.addAddress(ip, familyOf(ip));
    else allowed.addSubnet(ip, Number(prefix), familyOf(ip));
  }
  return guarded(env, allowed, logger);
}

/** An `Env` that takes connections only from hosts that it has dialled, for routers that connect back. */
export function onlyFromDialled(env: Env, logger: Logger): Env {
  const allowed = new BlockList();
  return {
    ...guarded(env, allowed, logger),
    async dial(address, options) {
      // The call back can overtake our own connection, so the name is resolved first.
      const ips = isIP(address.host)
        ? [{ address: address.host }]
        : await lookup(address.host, { all: true });
      for (const { address: ip } of ips)
        if (!allowed.check(ip, familyOf(ip))) allowed.addAddress(ip, familyOf(ip));
      return env.dial(address, options);
    },
  };
}
