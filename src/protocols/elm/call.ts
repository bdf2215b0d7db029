// One call: a connection, a request and its reply.
import { buildRequest, parseReply, type Reply } from '../../../codecs/elm/index.js';
import { abortError, checkNotAborted } from '../../core/abort.js';
import type { ByteStream } from '../../core/env.js';
import { GatewayError, messageOf } from '../../core/errors.js';
import type { RunOptions } from '../../core/shipping.js';
import type { AreaLink } from '../links-only.js';
import { limitWait, takeTurn, waitToSend } from '../waits.js';
import type { ElmChannel, ElmLink } from './link.js';
import { describeReply, describeRequest } from './wire.js';

/** A security exit words its own refusal, so this is a guess. It errs towards not having the user revoked. */
const SIGN_ON_REFUSED = /password|security|authori[sz]|revoked|^SEE\d/i;

function connect(link: ElmLink, options: RunOptions): Promise<ByteStream> {
  checkNotAborted(options.signal);
  return waitToSend<ByteStream>(
    options,
    `there was no connection to ${link.site.name} in time`,
    (deliver, fail) => void link.dial().then(deliver, fail),
    (stream) => stream.destroy(),
  );
}

function ask(
  system: string,
  stream: ByteStream,
  request: Buffer,
  length: number,
  options: RunOptions,
): Promise<Reply> {
  return new Promise((resolve, reject) => {
    let bytes: Buffer = Buffer.alloc(0);
    let over = false;
    const outcome = 'unknown';
    /** A refusal can be followed by a reset, so what has come is read before any `failure` counts. */
    const read = (failure?: GatewayError): void => {
      if (over) return;
      let reply: Reply | undefined;
      try {
        reply = parseReply(bytes, length, failure !== undefined);
      } catch (cause) {
        failure = new GatewayError('host', `the answer of ${system} is not ELM's: ${messageOf(cause)}`, {
          outcome,
        });
      }
      if (reply) resolve(reply);
      else if (failure) reject(failure);
      else return;
      over = true;
      stop();
    };
    const stop = limitWait(
      options,
      () => read(new GatewayError('timeout', `${system} did not answer in time`, { outcome })),
      (signal) => read(abortError(signal, outcome)),
    );
    stream.onData((more) => {
      if (!over) bytes = Buffer.concat([bytes, more]);
      read();
    });
    stream.onClose((error) => {
      const why = error ? `: ${error.message.trim()}` : '';
      const message = `the connection to ${system} ended ${bytes.length > 0 ? 'inside' : 'before'} its answer${why}`;
      read(new GatewayError('unavailable', message, { outcome }));
    });
    stream.write(request);
  });
}

export async function call(
  { link, session }: ElmChannel,
  { program, data, length }: AreaLink,
  options: RunOptions,
): Promise<Reply> {
  const { name, settings, signOn, tap } = link.site;
  const attempt = signOn && (await takeTurn(name, signOn, options));
  let stream: ByteStream | undefined;
  try {
    const { user = '', password = '' } = signOn?.credentials ?? {};
    const { version, format } = settings;
    const request = buildRequest({ user, password, program, length, version, format }, data);
    stream = await connect(link, options);
    link.streams.add(stream);
    const transcript = tap?.begin(session);
    if (tap) transcript?.add('gateway', request.length, () => [describeRequest(request, tap)]);
    const reply = await ask(name, stream, request, length, options);
    if (tap) transcript?.add('partner', length, () => [describeReply(reply, tap)]);
    if (!('text' in reply)) attempt?.accepted();
    else if (SIGN_ON_REFUSED.test(reply.text)) attempt?.refused(reply.text);
    return reply;
  } finally {
    attempt?.abandoned();
    if (stream) link.streams.delete(stream);
    stream?.destroy();
  }
}
