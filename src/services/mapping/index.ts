// What a service's JSON looks like, and the records that it stands for.
import { BLANK } from '../../../codecs/copybook/values/scalar.js';
import { CodecError } from '../../../codecs/errors.js';
import type { Header } from '../../../codecs/fmh/headers.js';
import { GatewayError, toGatewayError } from '../../core/errors.js';
import { badFields, MOST_FAULTS, type FieldFault } from '../fields/faults.js';
import { changesValues } from '../fields/settings.js';
import type { Property } from '../fields/shape.js';
import type { Supplied } from '../fields/sources.js';
import { checkNames } from './check-names.js';
import { problemFinder, type ErrorRule, type ProblemOf } from './host-errors.js';
import { ABSENT, Message, type MessageField } from './message.js';
import { checkOrigins, describeOrigin, fitsOrigin, namesOrigin } from './origin.js';
import { rawRecords, type RawRecords } from './raw.js';
import type { MappingContext, Segment } from './segment.js';
import type { Rule, MappingSettings } from './settings.js';

export { parseExactJson } from '../../../codecs/copybook/index.js';
export { mappingSettings } from './settings.js';

type Records = readonly Buffer[];
type StatusOf = (records: Records) => number | undefined;

/** What a service's request has besides its JSON. */
export interface RequestContext {
  supplied: Supplied;
  /** Found already, in the parts that the JSON was made from. */
  faults?: readonly FieldFault[];
  /** The caller's names for fields that were not in its body. Present for a service's own route. */
  names?: ReadonlyMap<string, string>;
}

const OK = 200;
const NOTHING_SUPPLIED: Supplied = {};

function statusRule(rule: Rule<number>, field: MessageField): StatusOf {
  const cases = Object.entries(rule.when).map(([value, status]) => ({
    test: field.probe.test(value),
    status,
  }));
  return (records) => {
    const record = field.recordOf(records);
    return record && (cases.find(({ test }) => test(record))?.status ?? rule.otherwise);
  };
}

/** Records here are as they go on a channel, without LL and ZZ. */
export class MessageMapping {
  readonly #request?: Message;
  readonly #replies: Message[];
  readonly #raw: RawRecords;
  readonly #statuses = new Map<Message, StatusOf[]>();
  readonly #problems = new Map<Message, ProblemOf[]>();
  readonly #hasRules: boolean;
  readonly #fields = new Map<Message, Map<string, MessageField | undefined>>();
  /** The transaction code and a blank, for IMS. */
  readonly #code?: Buffer;

  constructor(settings: MappingSettings, context: MappingContext) {
    const { request, reply, replies = reply === undefined ? [] : [reply], status = [] } = settings;
    if (settings.replies && reply !== undefined)
      throw new GatewayError('bad-input', 'give reply or replies, not both');
    if (settings.dfhcnv && (request !== undefined || replies.length > 0)) {
      throw new GatewayError(
        'bad-input',
        'dfhcnv takes the place of request and reply: give one or the other',
      );
    }
    const { queuesMessages } = context.rules;
    if (queuesMessages) this.#code = context.page.encode(`${context.transaction} `);
    if (request !== undefined)
      this.#request = new Message(request, queuesMessages ? 'code' : 'request', settings, context);
    this.#replies = replies.map((each) => new Message(each, 'reply', settings, context));
    this.#raw = rawRecords(settings, context);
    checkOrigins(this.#request, this.#replies);
    checkNames(settings, this.#request, this.#replies);
    for (const rule of status) this.#addStatus(rule);
    for (const rule of settings.errors ?? []) this.#addErrors(rule);
    this.#hasRules = changesValues(settings.fields);
  }

  get segments(): Segment[] {
    return [this.#request ?? [], this.#replies].flat().flatMap(({ segments }) => segments);
  }

  get requestSchema(): object {
    return this.#request?.schema ?? this.#raw.requestSchema;
  }

  /** Empty for a request without a copybook. */
  get requestProperties(): Property[] {
    return this.#request?.properties ?? [];
  }

  /** What the request's fields are filled `from`. */
  get sources(): string[] {
    return [...new Set(this.#request?.segments.flatMap(({ record }) => record.sources))];
  }

  get replySchema(): object {
    const schemas = this.#replies.map(({ schema }) => schema);
    return schemas.length > 1 ? { anyOf: schemas } : (schemas[0] ?? this.#raw.replySchema);
  }

  /** The greatest length of any of its layouts. */
  get longestRecord(): number {
    const segments = [this.#request, ...this.#replies].flatMap((message) => message?.segments ?? []);
    return Math.max(0, ...segments.map(({ layout }) => layout.maxLength));
  }

  /** `later` is a later step of an IMS conversation, which has no transaction code. */
  encodeRequest(body: unknown, later = false, context?: RequestContext): Buffer[] {
    const records = this.#encode(body, context);
    const code = this.#code;
    if (!code) return records;
    const room = this.#codeRoom;
    let first = records[0] ?? Buffer.alloc(0);
    if (room > 0) first.fill(BLANK, 0, room).set(code.subarray(0, room));
    // From the first step IMS takes the code and one blank, so the program's layout is the same for both.
    if (later) first = first.subarray(Math.min(room, code.length));
    else if (room === 0) first = Buffer.concat([code, first]);
    records[0] = first;
    return records;
  }

  /** `request` is the body that this answers: a reply without a copybook uses its encoding. */
  decodeReply(
    records: Records,
    request?: unknown,
    headers: readonly Header[] = [],
  ): { status: number; json: string; isProblem?: true } {
    if (this.#replies.length === 0) {
      return {
        status: OK,
        json: JSON.stringify(this.#raw.decode(records, this.#request ? undefined : request)),
      };
    }
    const message = this.#replyTo(records, headers);
    if (!message && this.#replies.some(namesOrigin))
      throw new CodecError(`none of the replies is for it: ${describeOrigin(headers)}`);
    if (!message) throw new CodecError('it meets the `when` of none of the replies');
    for (const problemOf of this.#problems.get(message) ?? []) {
      const problem = problemOf(records);
      if (problem) return { status: problem.status, json: JSON.stringify(problem), isProblem: true };
    }
    const json = JSON.stringify(message.decode(records));
    let status: number | undefined;
    for (const statusOf of this.#statuses.get(message) ?? []) status ??= statusOf(records);
    return { status: status ?? OK, json };
  }

  /** `records` are as `encodeRequest` gave them for a first step. */
  requestField(records: Records, name: string): string | undefined {
    return this.#valueOf(this.#request, this.#withoutAddedCode(records), name);
  }

  /** The same records as their copybook reads them. `containers` are their names, if they went in a channel. */
  decodeRequest(records: Records, containers?: readonly string[]): unknown {
    const request = this.#request;
    const named = request?.segments.map(
      ({ settings }) => records[containers?.indexOf(settings.key ?? '') ?? -1] ?? ABSENT,
    );
    return request?.decode((containers && named) ?? this.#withoutAddedCode(records));
  }

  /** Makes the test of such records for a value or a level 88. Nothing if the request has no such field. */
  requestTest(name: string, value: string): ((records: Records) => boolean) | undefined {
    const field = this.#request && this.#field(this.#request, name);
    if (!field) return undefined;
    const test = field.probe.test(value);
    return (records) => {
      const record = field.recordOf(this.#withoutAddedCode(records));
      return record !== undefined && test(record);
    };
  }

  replyField(records: Records, name: string, headers: readonly Header[] = []): string | undefined {
    return this.#valueOf(this.#replyTo(records, headers), records, name);
  }

  /** Whether both the request and a reply have it. */
  hasField(name: string): boolean {
    const has = (message?: Message): boolean =>
      message !== undefined && this.#field(message, name) !== undefined;
    return has(this.#request) && this.#replies.some(has);
  }

  get #codeRoom(): number {
    return this.#request?.segments[0]?.codeLength ?? 0;
  }

  #withoutAddedCode(records: Records): Buffer[] {
    const added = this.#codeRoom === 0 ? this.#code?.length : 0;
    return records.map((record, index) => (index === 0 ? record.subarray(added) : record));
  }

  #encode(body: unknown, context?: RequestContext): Buffer[] {
    const { supplied = NOTHING_SUPPLIED, faults = [], names } = context ?? {};
    let first: GatewayError | undefined;
    try {
      const records = this.#request?.encode(body, supplied) ?? this.#raw.encode(body);
      if (faults.length === 0) return records;
    } catch (error) {
      if (!context || !(error instanceof CodecError) || !this.#request) throw error;
      first = toGatewayError(error);
    }
    const found = (first && this.#request?.faultsIn(body, supplied)) ?? [];
    const named = found.map(({ field, detail }) => ({
      field: field.replace(/^[^[]+/, (keys) => names?.get(keys) ?? keys),
      detail,
    }));
    const errors = [...faults, ...named.filter(({ field }) => !faults.some((each) => each.field === field))];
    if (first && errors.length === 0) throw first;
    // A service that has no rules and no route keeps the `detail` and `field` that it was released with.
    throw first && !this.#hasRules && !names
      ? first.with({ extra: { errors: errors.slice(0, MOST_FAULTS) } })
      : badFields(errors);
  }

  #addErrors(rule: ErrorRule): void {
    if (!this.#replies.some((message) => this.#field(message, rule.field)))
      throw new GatewayError('bad-input', `errors: the reply has no field ${rule.field}`);
    if (rule.message !== undefined && !this.#replies.some((message) => message.field(rule.message ?? '')))
      throw new GatewayError('bad-input', `errors: the reply has no field ${rule.message}`);
    for (const message of this.#replies)
      this.#problems.set(
        message,
        [...(this.#problems.get(message) ?? []), problemFinder(rule, message) ?? []].flat(),
      );
  }

  #addStatus(rule: Rule<number>): void {
    const messages = this.#replies.filter((message) => this.#field(message, rule.field));
    if (messages.length === 0)
      throw new GatewayError('bad-input', `status: the reply has no field ${rule.field}`);
    for (const message of messages) {
      const statusOf = statusRule(rule, this.#field(message, rule.field) as MessageField);
      this.#statuses.set(message, [...(this.#statuses.get(message) ?? []), statusOf]);
    }
  }

  #replyTo(records: Records, headers: readonly Header[]): Message | undefined {
    const only = this.#replies.length === 1;
    return this.#replies.find((each) => fitsOrigin(each, headers) && (only || each.matches(records)));
  }

  #field(message: Message, name: string): MessageField | undefined {
    const known = this.#fields.get(message) ?? new Map<string, MessageField | undefined>();
    if (!known.has(name)) this.#fields.set(message, known.set(name, message.field(name)));
    return known.get(name);
  }

  #valueOf(message: Message | undefined, records: Records, name: string): string | undefined {
    const field = message && this.#field(message, name);
    const record = field?.recordOf(records);
    return record && field?.probe.value(record)?.toString();
  }
}

/** Reads and compiles a service's copybooks. */
export function loadMapping(settings: MappingSettings, context: MappingContext): MessageMapping {
  return new MessageMapping(settings, context);
}
