// A back end's copybooks: the partner's records as JSON, and the back end's JSON as records.
import type { System } from '../../core/system.js';
import { loadMapping, type MessageMapping } from '../../services/mapping/index.js';
import type { LayoutSettings } from './settings.js';
import type { BackendMessage, BackendReply } from './types.js';

export class Layouts {
  /** A service's mapping, reversed: it decodes what the partner sends, and encodes the answer. */
  readonly mapping: MessageMapping;

  constructor(
    private readonly settings: LayoutSettings,
    system: System,
    transaction: string,
    baseDirectory: string,
  ) {
    const { request, reply, camelCase } = settings;
    const context = { baseDirectory, page: system.page, transaction, rules: system.programRules };
    this.mapping = loadMapping({ request: reply, reply: request, camelCase }, context);
  }

  /** Adds `json`, if there is a request copybook. */
  decode(message: BackendMessage): BackendMessage {
    if (this.settings.request === undefined) return message;
    return { ...message, json: JSON.parse(this.mapping.decodeReply(message.records).json) as unknown };
  }

  /** Puts records in the place of `json`. */
  encode(reply: BackendReply | undefined): BackendReply | undefined {
    if (reply?.json === undefined) return reply;
    if (this.settings.reply === undefined) throw new Error('json needs a reply copybook');
    if (reply.records) throw new Error('give json or records, not both');
    return { more: reply.more, records: this.mapping.encodeRequest(reply.json) };
  }
}
