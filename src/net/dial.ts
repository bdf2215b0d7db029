// Dials a host, and says of a failure which layer it was in.
import { formatAddress, type Address } from '../core/address.js';
import type { ByteStream, Env, StreamOptions } from '../core/env.js';
import { GatewayError, messageOf } from '../core/errors.js';
import type { LinkLayer } from '../core/link.js';

export class DialError extends GatewayError {
  constructor(
    readonly layer: LinkLayer,
    message: string,
    cause?: unknown,
  ) {
    super('unavailable', message, { condition: 'SYSIDERR', cause });
  }
}

export function dialHost(env: Env, address: Address, options: StreamOptions): Promise<ByteStream> {
  return env.dial(address, options).catch((cause: unknown) => {
    const { code, syscall } = cause as NodeJS.ErrnoException;
    const connected = code !== undefined && syscall !== 'connect' && syscall !== 'getaddrinfo';
    const layer = options.tls && connected && !(cause instanceof AggregateError) ? 'tls' : 'tcp';
    const why = messageOf(cause).trim() || code;
    throw new DialError(
      layer,
      `no ${layer.toUpperCase()} connection to ${formatAddress(address)}: ${why}`,
      cause,
    );
  });
}
