// The smallest whole driver, which test/protocols/toy.test.ts adds to a copy of the build. A call is one
// connection: we send a record, and the partner sends one back and closes.
import { z } from 'zod';
import { address } from '../../../src/config/fields.js';
import type { Address } from '../../../src/core/address.js';
import type { ByteStream } from '../../../src/core/env.js';
import { GatewayError, messageOf } from '../../../src/core/errors.js';
import type { Flow } from '../../../src/core/flow.js';
import type { Channel } from '../../../src/core/link.js';
import { PooledLink } from '../../../src/net/pooled-link.js';
import { attachByHeader } from '../../../src/protocols/attach-header.js';
import { HOSTS } from '../../../src/protocols/hosts.js';
import { imsconnectRules } from '../../../src/protocols/imsconnect/rules.js';
import { systemFields, type LinkContext, type ProtocolDriver } from '../../../src/protocols/protocol.js';
import { showData, type Wire } from '../../../src/trace/description.js';

const settings = z.strictObject({ ...systemFields, protocol: z.literal('toy'), address });

const wire: Wire = {
  title: 'Toy',
  ports: [7007],
  mask: (sink) => sink,
  recognises: () => false,
  decoders: (options) => () => ({
    push: (_, bytes) => [{ layer: 'toy', title: 'record', details: [showData(bytes, options)] }],
    restart: () => false,
  }),
};

function call(dial: () => Promise<ByteStream>, released: () => void): Channel {
  let deliver: ((flow: Flow) => void) | undefined;
  let stream: ByteStream | undefined;
  const lose = (cause: unknown): void =>
    deliver?.({ type: 'lost', error: new GatewayError('unavailable', messageOf(cause)) });
  async function exchange(records: readonly Buffer[]): Promise<void> {
    const chunks: Buffer[] = [];
    stream = await dial();
    stream.onData((bytes) => chunks.push(bytes));
    stream.onClose((error) => {
      if (error) lose(error);
      else deliver?.({ type: 'data', headers: [], records: [Buffer.concat(chunks)], indicator: 'end' });
    });
    stream.write(Buffer.concat(records));
  }
  return {
    protocol: 'toy',
    session: 'T001',
    can: new Set(),
    send(flow) {
      if (flow.type === 'data') exchange(flow.records).catch(lose);
    },
    onFlow: (handle) => void (deliver = handle),
    release() {
      deliver = undefined;
      stream?.destroy();
      released();
    },
  };
}

class ToyLink extends PooledLink {
  constructor(
    private readonly address: Address,
    { name, env }: LinkContext,
  ) {
    super('toy', env, { system: name }, false);
  }

  start(): Promise<void> {
    const dial = (): Promise<ByteStream> => this.env.dial(this.address, { wire });
    const free = (): void => slot.set('free');
    const slot = this.pool.add({ name: 'T001', recoverable: false, lend: () => call(dial, free) });
    return Promise.resolve(free());
  }

  close(): Promise<void> {
    return Promise.resolve(this.pool.close());
  }
}

export const toy: ProtocolDriver<typeof settings> = {
  name: 'toy',
  settings,
  wire,
  // Here too a connection carries one exchange, and nothing can tell whether a lost one arrived.
  rules: (kind) => ({ ...imsconnectRules(kind), attach: (options) => attachByHeader(HOSTS[kind], options) }),
  open: ({ address }, context) => new ToyLink(address, context),
  shipping: () => undefined,
  credentials: () => undefined,
  shares: () => [],
  check: () => ({ layers: { bind: 'pool' }, fixes: [], untestable: undefined }),
  definitions: ({ address }, name) => ({ title: `Toy server for ${name}`, lines: [`PORT ${address.port}`] }),
};
