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
import { loadMapping, parseExactJson, type MessageMapping } from '../../services/mapping/index.js';
import type { System } from '../../core/system.js';
import { validate } from '../../config/validate.js';
import type { BackendSettings } from './settings.js';
import type { AnswerBackend, BackendMessage, BackendReply } from './types.js';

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
  /** A service's mapping, reversed: it decodes what the partner sends, and encodes the answer. */
  readonly #mapping: MessageMapping;

  constructor(
    private readonly settings: BackendSettings & { timeout: number },
    private readonly system: System,
    transaction: string,
    baseDirectory: string,
  ) {
    const { secret, request, reply, camelCase } = settings;
    const context = { baseDirectory, page: system.page, transaction, rules: system.programRules };
    this.#secret = secret && readSecret(secret, baseDirectory);
    this.#mapping = loadMapping({ request: reply, reply: request, camelCase }, context);
  }

  readonly answer: AnswerBackend = async (message) => {
    const { transaction, conversation, step } = message;
    const failed = (why: string, cause: unknown, facts: { sense?: string; inDoubt?: boolean }): TaskAbend => {
      const text = `The endpoint of ${transaction} ${why}`;
      return new TaskAbend({ sense: SENSE.abend, text, ...facts }, new Error(`${text}: ${messageOf(cause)}`));
    };
    const post = { id: `${conversation}_${step}`, body: this.#request(message), now: Date.now() };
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
  };

  #request({ page, records, piplist, ...facts }: BackendMessage): string {
    const { request, encoding } = this.settings;
    const data =
      request === undefined
        ? { records: decodeRecords(records, encoding, page) }
        : { json: JSON.parse(this.#mapping.decodeReply(records).json) as unknown };
    return JSON.stringify({ ...facts, piplist: toBase64(piplist), ...data });
  }

  #reply(text: string): BackendReply {
    const { records, json, more, ...given } = validate(
      replyBody,
      text === '' ? {} : parseJson(text, parseExactJson),
    );
    const { encoding = this.settings.encoding } = given;
    if (json === undefined)
      return { more, records: encodeRecords(records ?? [], encoding, this.system.page) };
    if (this.settings.reply === undefined) throw new Error('json needs a reply copybook');
    if (records) throw new Error('give json or records, not both');
    return { more, records: this.#mapping.encodeRequest(json) };
  }
}
