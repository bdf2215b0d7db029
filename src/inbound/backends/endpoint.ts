// A back end that is an HTTP endpoint: one POST for each message.
import { z } from 'zod';
import { SENSE } from '../../../codecs/sna/index.js';
import { messageOf } from '../../core/errors.js';
import { readSecret } from '../../config/secrets.js';
import { TaskAbend } from '../party.js';
import { LONGEST_MESSAGE } from '../task.js';
import { parseJson } from '../../config/json.js';
import { decodeRecords, encodeRecords, encodingField, recordsField, toBase64 } from '../../config/records.js';
import { signedPost } from '../../security/signed-post.js';
import { parseExactJson } from '../../services/mapping/index.js';
import type { System } from '../../core/system.js';
import { validate } from '../../config/validate.js';
import { Layouts } from './layouts.js';
import type { BackendSettings } from './settings.js';
import type { BackendMessage, BackendReply, PreparingBackend } from './types.js';

/** With these error codes the request cannot have reached the endpoint. */
const NEVER_CONNECTED = new Set<unknown>([
  'ECONNREFUSED',
  'ENOTFOUND',
  'EAI_AGAIN',
  'UND_ERR_CONNECT_TIMEOUT',
]);

const replyBody = z.strictObject({
  records: recordsField.optional(),
  encoding: encodingField,
  json: z.unknown().optional(),
  more: z.boolean().optional(),
});

async function bodyOf({ body }: Response): Promise<string> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of (body ?? []) as AsyncIterable<Uint8Array>) {
    chunks.push(chunk);
    if ((size += chunk.length) > LONGEST_MESSAGE)
      throw new Error(`it has more than ${LONGEST_MESSAGE} bytes`);
  }
  return new TextDecoder('utf-8', { fatal: true }).decode(Buffer.concat(chunks));
}

export class Endpoint {
  readonly #secret?: string;
  readonly #layouts: Layouts;

  constructor(
    private readonly settings: BackendSettings & { timeout: number },
    private readonly system: System,
    transaction: string,
    baseDirectory: string,
  ) {
    const { secret } = settings;
    this.#secret = secret && readSecret(secret, baseDirectory);
    this.#layouts = new Layouts(settings, system, transaction, baseDirectory);
  }

  readonly prepare: PreparingBackend = (message) => {
    const body = this.#request(this.#layouts.decode(message));
    return () => this.#post(message, body);
  };

  async #post(
    { transaction, conversation, step }: BackendMessage,
    body: string,
  ): Promise<BackendReply | undefined> {
    const failed = (why: string, cause: unknown, facts: { sense?: string; inDoubt?: boolean }): TaskAbend => {
      const text = `The endpoint of ${transaction} ${why}`;
      return new TaskAbend({ sense: SENSE.abend, text, ...facts }, new Error(`${text}: ${messageOf(cause)}`));
    };
    const post = { id: `${conversation}_${step}`, body, now: Date.now() };
    const response = await signedPost(this.settings, this.#secret, post).catch((error: Error) => {
      const cause = (error.cause ?? error) as NodeJS.ErrnoException;
      if (!NEVER_CONNECTED.has(cause.code)) throw failed('did not answer', cause, { inDoubt: true });
      throw failed('cannot be reached', cause, step === 1 ? { sense: SENSE.cannotStartNow } : {});
    });
    if (!response.ok) {
      await response.body?.cancel();
      const { status, statusText } = response;
      // A proxy answers with these statuses when it does not know what became of the request.
      throw failed(`answered ${status}`, statusText, { inDoubt: status === 502 || status === 504 });
    }
    try {
      return this.#reply(await bodyOf(response));
    } catch (cause) {
      throw failed('gave an answer that cannot be used', cause, { inDoubt: true });
    }
  }

  #request({ page, records, piplist, json, ...facts }: BackendMessage): string {
    const data =
      json === undefined ? { records: decodeRecords(records, this.settings.encoding, page) } : { json };
    return JSON.stringify({ ...facts, piplist: toBase64(piplist), ...data });
  }

  #reply(text: string): BackendReply | undefined {
    const { records, json, more, ...given } = validate(
      replyBody,
      text === '' ? {} : parseJson(text, parseExactJson),
    );
    const { encoding = this.settings.encoding } = given;
    return this.#layouts.encode({
      more,
      json,
      records: records && encodeRecords(records, encoding, this.system.page),
    });
  }
}
