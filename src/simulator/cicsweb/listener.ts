// CICW: CICS web support, in front of the host program.
import {
  BodyTooLarge,
  DEFAULT_PATH,
  HttpReader,
  httpResponse,
  maskHttp,
  MAX_MESSAGE,
  type HttpMessage,
} from '../../../codecs/cicsweb/index.js';
import type { Address } from '../../core/address.js';
import type { ByteStream, CapturedWire, Env, Listener, TlsSettings } from '../../core/env.js';
import { messageOf } from '../../core/errors.js';
import type { Logger } from '../../core/logger.js';
import type { Faults } from '../faults.js';
import type { LinkRegion } from '../link/region.js';
import { Racf } from '../racf.js';
import { HostProgram, type HostProgramSettings } from './host-program.js';

export interface CicsWebSettings extends HostProgramSettings {
  path?: string;
  tls?: TlsSettings;
  /** Refuse a request without a user id and password. Those that are sent are always checked. */
  authenticate?: boolean;
}

interface ListenerOptions {
  links: LinkRegion;
  faults: Faults;
  racf?: Racf;
  env: Env;
  logger: Logger;
  address: Address;
  settings?: CicsWebSettings;
  /** A fault has cut a connection. */
  onCut: () => void;
}

const WIRE: CapturedWire = { ports: [8064], mask: maskHttp };
const CLOSE = ['Connection: close'];

/** Undefined unless the password or the PassTicket is right. */
function signOn(racf: Racf, authorization: string): string | undefined {
  const pair = Buffer.from(/^Basic +(\S+)$/i.exec(authorization)?.[1] ?? '', 'base64').toString();
  const [, user = '', password] = /^([^:]*):(.*)$/s.exec(pair) ?? [];
  return password !== undefined && racf.signsOn(user, password, 'CICW') ? user : undefined;
}

export function listenCicsWeb(options: ListenerOptions): Promise<Listener> {
  const { links, faults, env, racf = new Racf(env), logger, address, settings = {}, onCut } = options;
  const { path = DEFAULT_PATH, tls, authenticate } = settings;
  const program = new HostProgram(links, faults, env, settings);

  async function respond(request: HttpMessage): Promise<Buffer[] | undefined> {
    const lines = request.close ? CLOSE : [];
    const authorization = request.headers.get('authorization');
    const user = authorization === undefined ? undefined : signOn(racf, authorization);
    if (user === undefined && (authenticate || authorization !== undefined)) {
      return httpResponse('401 Unauthorized', [], [...lines, 'WWW-Authenticate: Basic realm="CICW"']);
    }
    if (request.path?.split('?', 1)[0] !== path) return httpResponse('404 Not Found', [], lines);
    if (request.method !== 'POST') return httpResponse('405 Method Not Allowed', [], lines);
    const reply = await program.answer(request.body, {
      user,
      traceparent: request.headers.get('traceparent'),
    });
    if (!reply) onCut();
    return reply && httpResponse('200 OK', reply, lines);
  }

  function serve(stream: ByteStream): void {
    const reader = new HttpReader('request', MAX_MESSAGE);
    let reading = true;
    let writing = true;
    let last = Promise.resolve();
    /** Requests are answered one by one. One that has come whole runs even if its client has gone, as in CICS. */
    const inTurn = (step: () => Promise<Buffer[] | undefined> | Buffer[], close: boolean): void => {
      last = last
        .then(async () => {
          if (!writing) return;
          const response = await step();
          writing = response !== undefined && !close;
          if (!response) return stream.destroy();
          for (const piece of response) stream.write(piece);
          if (close) stream.end();
        })
        .catch((error: unknown) => {
          logger.error({}, `CICW: ${messageOf(error)}`);
          writing = false;
          stream.destroy();
        });
    };
    stream.onClose(() => inTurn(() => [], true));
    stream.onData((bytes) => {
      if (!reading) return;
      try {
        for (const request of reader.push(bytes)) inTurn(() => respond(request), request.close);
      } catch (error) {
        reading = false;
        const status = error instanceof BodyTooLarge ? '413 Request Entity Too Large' : '400 Bad Request';
        inTurn(() => httpResponse(status, [], CLOSE), true);
      }
    });
  }

  return env.listen(address, { wire: WIRE, tls, halfOpen: true }, serve);
}
