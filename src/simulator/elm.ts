// CICE: a CICS sockets listener, whose child answers as Microsoft's sample MSCMTICS does.
import {
  buildReply,
  CONNECTION,
  HEADER_LENGTH,
  maskRequests,
  parseHeader,
  STATUS,
  type RequestHeader,
  type StatusField,
} from '../../codecs/elm/index.js';
import { EMPTY, encodeName, paddedName } from '../../codecs/sna/fields.js';
import type { Address } from '../core/address.js';
import type { ByteStream, CapturedWire, Env, Listener } from '../core/env.js';
import { messageOf } from '../core/errors.js';
import type { Logger } from '../core/logger.js';
import { PASSWORDS } from './racf.js';
import type { Faults } from './faults.js';
import { Condition } from './link/condition.js';
import type { LinkRegion } from './link/region.js';
import { Abend } from './programs/abend.js';

interface ListenerOptions {
  links: LinkRegion;
  faults: Faults;
  env: Env;
  logger: Logger;
  address: Address;
}

const WIRE: CapturedWire = {
  ports: [8065],
  mask: (sink, fromClient) => (fromClient ? maskRequests(sink) : sink),
};
const field = (code: number, text = ''): StatusField => ({ code, data: encodeName(text, 'status', 64) });
const VERSION = field(STATUS.version, 'MSCMTICS: MICROSOFT LINK CONCURRENT SERVER 4.0');
const RESP2_DISABLED = 2;

/** Gives undefined if the client stops before it has sent that many bytes. */
function readerOf(stream: ByteStream): (count: number) => Promise<Buffer | undefined> {
  let held = EMPTY;
  let ended = false;
  let wake = (): void => {};
  stream.onData((bytes) => {
    held = Buffer.concat([held, bytes]);
    wake();
  });
  stream.onClose(() => {
    ended = true;
    wake();
  });
  return async (count) => {
    while (held.length < count && !ended) await new Promise<void>((resolve) => (wake = resolve));
    const taken = held.subarray(0, count);
    held = held.subarray(count);
    return taken.length === count ? taken : undefined;
  };
}

export function listenElm({ links, faults, env, logger, address }: ListenerOptions): Promise<Listener> {
  function inquire(program: string): StatusField | undefined {
    try {
      links.program(program);
      return undefined;
    } catch (error) {
      if (!(error instanceof Condition)) throw error;
      return error.resp2 === RESP2_DISABLED
        ? field(STATUS.unusableProgram, 'DISABLED')
        : field(STATUS.inquiryFailed, '027');
    }
  }

  /** The child checks no password, and it commits what a program did before an abend. */
  function link(header: RequestHeader, data: Buffer): Promise<Buffer> {
    const { program, length, version, connection, user, password } = header;
    return links.run({ user: PASSWORDS.get(user) === password ? user : undefined }, async (task) => {
      const commarea = Buffer.concat([data], length);
      const ran = version === 0 || connection !== CONNECTION.single ? [field(STATUS.ran)] : [];
      const reply = await task.link(program, { commarea }).then(
        () => buildReply([VERSION, ...ran], commarea),
        (error: unknown) => {
          if (task.mustRerun || !(error instanceof Abend)) throw error;
          return buildReply([VERSION, { code: STATUS.abend, data: paddedName(program, 'program') }]);
        },
      );
      if (faults.take('drop-before-commit')) throw new Error('a fault cut the link');
      await task.syncpoint();
      if (faults.take('drop-after-commit')) throw new Error('a fault cut the link');
      return reply;
    });
  }

  async function serve(stream: ByteStream): Promise<void> {
    const read = readerOf(stream);
    for (;;) {
      const header = parseHeader((await read(HEADER_LENGTH)) ?? EMPTY);
      if (header?.format !== 'microsoft') return;
      const refusal = inquire(header.program);
      if (refusal) return stream.write(buildReply([VERSION, refusal]));
      const data = await read(header.dataLength);
      if (!data) return;
      stream.write(await link(header, data));
      if (!(header.connection & (CONNECTION.open | CONNECTION.use))) return;
    }
  }

  return env.listen(address, { wire: WIRE, halfOpen: true }, (stream) => {
    serve(stream).then(
      () => stream.end(),
      (error: unknown) => {
        logger.debug({}, `CICE: ${messageOf(error)}`);
        stream.destroy();
      },
    );
  });
}
