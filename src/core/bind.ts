import { once } from 'node:events';
import type net from 'node:net';
import { formatAddress, type Address } from './address.js';
import { GatewayError, messageOf } from './errors.js';

/** With Node's 511, a flood of new connections is reset by the kernel before it can be answered 503. */
const BACKLOG = 4096;

/** Starts any Node server listening, and returns the address that it got. */
export async function bind(server: net.Server, address: Address): Promise<Address> {
  try {
    await once(server.listen(address.port, address.host, BACKLOG), 'listening');
  } catch (cause) {
    const inUse = (cause as NodeJS.ErrnoException).code === 'EADDRINUSE';
    const why = inUse ? 'the port is in use' : messageOf(cause);
    throw new GatewayError('unavailable', `cannot listen on ${formatAddress(address)}: ${why}`, { cause });
  }
  return { host: address.host, port: (server.address() as net.AddressInfo).port };
}
