// A message: one record as a JSON object, or several segments, each under a key.
import type { JsonSchema } from '../../../codecs/copybook/index.js';
import { isObject, refuseUnknownKeys } from '../../../codecs/copybook/record/encoder.js';
import { camelCase } from '../../../codecs/copybook/record/plan.js';
import type { FieldProbe } from '../../../codecs/copybook/record/probe.js';
import { CodecError } from '../../../codecs/errors.js';
import { GatewayError } from '../../core/errors.js';
import { MOST_FAULTS, type FieldFault } from '../fields/faults.js';
import { refuseUnknown } from '../fields/request.js';
import type { Property } from '../fields/shape.js';
import type { Supplied } from '../fields/sources.js';
import { Segment, type Role, type MappingContext } from './segment.js';
import type { MessageSettings, MappingSettings } from './settings.js';

/** A field, and the record of a message that holds it. */
export interface MessageField {
  probe: FieldProbe;
  recordOf(records: readonly Buffer[]): Buffer | undefined;
}

/** Stands for a container that is not there. */
export const ABSENT: Buffer = Buffer.alloc(0);

function within<T>(key: string, convert: () => T): T {
  try {
    return convert();
  } catch (error) {
    if (!(error instanceof CodecError) || error.field === undefined) throw error;
    const inner = new CodecError('', { field: `${key}.${error.field}`, offset: error.offset });
    throw Object.assign(inner, { reason: error.reason, message: `${key}.${error.message}` });
  }
}

export class Message {
  readonly segments: Segment[];
  /** Absent for a message of one record, whose fields are the JSON's own. */
  readonly #keys?: string[];
  readonly #ofContainers: boolean;

  constructor(settings: MessageSettings, role: Role, shaping: MappingSettings, context: MappingContext) {
    const list = typeof settings === 'string' ? [{ copybook: settings }] : [settings].flat();
    const roleAt = (index: number): Role => (role === 'code' && index > 0 ? 'request' : role);
    this.segments = list.map((each, index) => new Segment(each, roleAt(index), shaping, context));
    this.#ofContainers = context.carrier === 'containers';
    if (!Array.isArray(settings)) return;
    const keys = this.segments.map(
      ({ settings: { key }, layout: { name } }) => key ?? (shaping.camelCase ? camelCase(name) : name),
    );
    const repeated = keys.find((key, index) => keys.indexOf(key) !== index);
    if (repeated !== undefined) throw new GatewayError('bad-input', `two segments have the key ${repeated}`);
    if (role === 'code' && (settings[0]?.optional || settings[0]?.repeat)) {
      throw new GatewayError('bad-input', 'the first segment of a request to IMS must come exactly once');
    }
    this.#keys = keys;
    const moves = (index: number): boolean =>
      this.segments.some(
        (other, at) => !isRequired(other) && (at < index || (at === index && at < keys.length - 1)),
      );
    if (
      !this.#ofContainers &&
      this.segments.some(({ record }, index) => record.sources.length > 0 && moves(index))
    ) {
      const message =
        'fields: an optional or repeated segment would let a caller put its own in the place of one with from';
      throw new GatewayError('bad-input', message);
    }
  }

  get #first(): Segment {
    return this.segments[0] as Segment;
  }

  get schema(): JsonSchema {
    if (!this.#keys) return this.#first.schema;
    const properties = this.#entries().map(([key, { schema, settings }]): [string, JsonSchema] => [
      key,
      settings.repeat ? { type: 'array', items: schema } : schema,
    ]);
    const required = this.#entries()
      .filter(([, segment]) => isRequired(segment) && !segment.isSupplied)
      .map(([key]) => key);
    return {
      type: 'object',
      properties: Object.fromEntries(properties),
      required,
      additionalProperties: false,
    };
  }

  get properties(): Property[] {
    if (!this.#keys) return this.#first.record.shape.properties;
    return this.#entries().map(([name, segment]) => {
      const { shape } = segment.record;
      const list = { kind: 'list', min: 0, max: Infinity, element: shape } as const;
      return { name, shape: segment.settings.repeat ? list : shape, rule: { required: isRequired(segment) } };
    });
  }

  /** All that is wrong with a request. */
  faultsIn(body: unknown, supplied: Supplied): FieldFault[] {
    if (!this.#keys) return this.#first.record.faultsIn(body, '', supplied);
    if (!isObject(body)) return [{ field: '', detail: 'must be an object' }];
    const faults: FieldFault[] = [];
    for (const [field, segment] of this.#entries()) {
      const value = valueFor(segment, field, body);
      const check = (each: unknown, path: string): boolean =>
        faults.push(...segment.record.faultsIn(each, path, supplied)) < MOST_FAULTS;
      if (value === undefined)
        faults.push(...(isRequired(segment) ? [{ field, detail: 'is required' }] : []));
      else if (!segment.settings.repeat) check(value, field);
      else if (Array.isArray(value)) value.every((each, index) => check(each, `${field}[${index}]`));
      else faults.push({ field, detail: 'must be an array' });
    }
    refuseUnknown(body, new Set(this.#keys), '', { faults, thorough: true });
    return faults;
  }

  encode(body: unknown, supplied: Supplied = {}): Buffer[] {
    if (!this.#keys) return [this.#first.encode(body, supplied)];
    if (!isObject(body)) throw new CodecError('the request must be an object');
    refuseUnknownKeys(body, this.#keys);
    const records = this.#entries().flatMap(([key, segment]) => {
      const value = valueFor(segment, key, body);
      const { optional, repeat } = segment.settings;
      if (value === undefined && (optional || repeat)) return this.#ofContainers ? [ABSENT] : [];
      if (value === undefined)
        throw new CodecError(`this ${this.#ofContainers ? 'container' : 'segment'} is required`, {
          field: key,
        });
      if (!repeat) return [within(key, () => segment.encode(value, supplied))];
      if (!Array.isArray(value)) throw new CodecError('must be an array', { field: key });
      return value.map((each, index) => within(`${key}[${index}]`, () => segment.encode(each, supplied)));
    });
    if (records.length === 0 && !this.#ofContainers)
      throw new CodecError('the request must have at least one segment');
    return records;
  }

  decode(records: readonly Buffer[]): unknown {
    const { shares, fault } = this.#share(records);
    if (fault !== undefined) throw new CodecError(fault);
    if (!this.#keys) return this.#first.decode(records[0] as Buffer);
    const members = this.#entries().map(([key, segment], index) => {
      const { repeat } = segment.settings;
      const values = shares[index]?.map((record, at) =>
        within(repeat ? `${key}[${at}]` : key, () => segment.decode(record)),
      );
      return [key, repeat ? values : values?.[0]];
    });
    return Object.fromEntries(members);
  }

  /** Whether this is the layout for a reply: its first record has to meet a `when`, if there is one. */
  matches(records: readonly Buffer[]): boolean {
    const [first] = records;
    return first !== undefined && this.#share([first]).shares.some((share) => share.length > 0);
  }

  /** The field of this name in the first segment that has one. */
  field(name: string): MessageField | undefined {
    for (const [index, segment] of this.segments.entries()) {
      const probe = segment.probe(name);
      if (probe) return { probe, recordOf: (records) => this.#share(records).shares[index]?.[0] };
    }
    return undefined;
  }

  #entries(): [string, Segment][] {
    return this.segments.map((segment, index) => [this.#keys?.[index] ?? '', segment]);
  }

  /** Assigns the records to the segments, in order. */
  #share(records: readonly Buffer[]): { shares: Buffer[][]; fault?: string } {
    if (this.#ofContainers) {
      const lacking = this.#entries().find(
        ([, each], index) => records[index] === ABSENT && isRequired(each),
      );
      return {
        shares: records.map((record) => (record === ABSENT ? [] : [record])),
        fault: lacking && `it has no container ${lacking[0]}`,
      };
    }
    const shares: Buffer[][] = [];
    let next = 0;
    for (const [index, segment] of this.segments.entries()) {
      const { optional, repeat } = segment.settings;
      const mayLack = optional || repeat;
      // An optional segment must leave a record for each required segment after it.
      const later = this.segments.slice(index + 1);
      const owed = mayLack && !segment.settings.when ? later.filter(isRequired).length : 0;
      const claimedLater = (record: Buffer): boolean =>
        !segment.settings.when && later.some((other) => other.settings.when && other.matches(record));
      const share: Buffer[] = [];
      for (; next < records.length - owed && (repeat || share.length === 0); next++) {
        const record = records[next] as Buffer;
        if (!segment.matches(record) || (mayLack && claimedLater(record))) break;
        share.push(record);
      }
      shares.push(share);
      if (share.length === 0 && !mayLack) {
        const found = next < records.length ? 'does not meet the `when` of' : 'is missing: it would be';
        return { shares, fault: `segment ${next + 1} ${found} ${segment.layout.name}` };
      }
    }
    if (next === records.length) return { shares };
    return { shares, fault: `it has ${records.length} segments, and segment ${next + 1} has no layout` };
  }
}

function valueFor(segment: Segment, key: string, body: Readonly<Record<string, unknown>>): unknown {
  if (Object.hasOwn(body, key)) return body[key];
  return segment.isSupplied && !segment.settings.repeat ? {} : undefined;
}

function isRequired({ settings }: Segment): boolean {
  return !settings.optional && !settings.repeat;
}
