import type { Member } from '../../queues/member-store.js';
import { GatewayError } from '../core/errors.js';

/** The work belongs to another instance. Nothing has been done, so the request may be made there. */
export class Elsewhere extends GatewayError {
  constructor(
    what: string,
    readonly owner: Pick<Member, 'id' | 'url'>,
    /** Whether the HTTP server takes the request there itself. */
    readonly forward: boolean,
  ) {
    const { id, url } = owner;
    super('misdirected', `${what} is held by instance ${id}${url ? `, at ${url}` : ''}`, {
      extra: { instance: id, owner: url ?? id },
    });
  }
}
