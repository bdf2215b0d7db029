// ioredis sends no server name, which a shared or managed Redis needs in order to pick its certificate.
import { isIP } from 'node:net';
import { checkServerIdentity, type ConnectionOptions } from 'node:tls';
import type { ClusterOptions } from 'ioredis';
import type { Address } from '../src/core/address.js';
import type { TlsSettings } from '../src/core/env.js';

const isName = (host: string): boolean => isIP(host) === 0;

export function urlTls(url: string, tls?: TlsSettings): ConnectionOptions | undefined {
  const { protocol, hostname } = new URL(url);
  if (!tls && protocol !== 'rediss:') return undefined;
  const host = hostname.replace(/^\[|\]$/g, '');
  return { ...tls, servername: tls?.servername ?? (isName(host) ? host : undefined) };
}

/** A node that is known only by its IP address may have a certificate for that, or for a name in `configured`. */
function nodeTls(host: string, configured: Address[], tls: TlsSettings): ConnectionOptions {
  if (tls.servername !== undefined) return tls;
  if (isName(host)) return { ...tls, servername: host };
  const names = configured.map((each) => each.host).filter(isName);
  return {
    ...tls,
    servername: names[0],
    checkServerIdentity(_, certificate) {
      const faults = [host, ...names].map((name) => checkServerIdentity(name, certificate));
      return faults.includes(undefined) ? undefined : faults[0];
    },
  };
}

/** The configured nodes, and those that the Cluster names later, each with the TLS options for its own host. */
export function clusterTls(
  configured: Address[],
  tls: TlsSettings,
): { nodes: Address[]; options: ClusterOptions } {
  const node = ({ host, port }: Address): Address & { tls: ConnectionOptions } => ({
    host,
    port,
    tls: nodeTls(host, configured, tls),
  });
  const natMap = (key: string): Address => {
    const colon = key.lastIndexOf(':');
    return node({ host: key.slice(0, colon), port: Number(key.slice(colon + 1)) });
  };
  return { nodes: configured.map(node), options: { natMap, dnsLookup: (host, found) => found(null, host) } };
}
