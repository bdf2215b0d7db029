// One record of a message, with its layout.
import {
  RecordCodec,
  type JsonSchema,
  type RecordLayout,
  type RecordOptions,
} from '../../../codecs/copybook/index.js';
import type { Inference } from '../../../codecs/copybook/layout/field.js';
import { probeField, type FieldProbe } from '../../../codecs/copybook/record/probe.js';
import { BLANK } from '../../../codecs/copybook/values/scalar.js';
import type { CodePage } from '../../../codecs/ebcdic/index.js';
import { GatewayError } from '../../core/errors.js';
import type { HostRules } from '../../core/rules.js';
import { ShapedRecord } from '../fields/index.js';
import type { Supplied } from '../fields/sources.js';
import { readLayout } from '../../core/copybook-file.js';
import { imsHeader } from './ims-header.js';
import type { SegmentSettings, MappingSettings } from './settings.js';

export interface MappingContext {
  baseDirectory: string;
  page: CodePage;
  transaction: string;
  rules: HostRules;
  /**
   * For a program link. A `commarea` can be longer than its reply's layout, with the request's bytes in the rest.
   * `containers` have names, so their message has a record for each segment, even for one that is absent.
   */
  carrier?: 'commarea' | 'containers';
}

/** `code` is the first segment of a request to IMS. */
export type Role = 'code' | 'request' | 'reply';

export class Segment {
  readonly layout: RecordLayout;
  /** The bytes that the layout keeps for the transaction code. */
  readonly codeLength: number;
  readonly inferences: Inference[];
  readonly record: ShapedRecord;
  readonly #prefix: number;
  readonly #options: RecordOptions;
  readonly #isRequest: boolean;
  #plainCodec?: RecordCodec;
  readonly #pads: boolean;
  readonly #cuts: boolean;
  readonly #conditions: ((record: Buffer) => boolean)[][];

  constructor(
    readonly settings: SegmentSettings,
    role: Role,
    shaping: MappingSettings,
    { baseDirectory, page, transaction, rules, carrier }: MappingContext,
  ) {
    const { prefix, codeField, when = {} } = settings;
    this.layout = readLayout({ ...settings, page }, baseDirectory);
    if (role !== 'reply' && settings.when) throw new GatewayError('bad-input', '`when` is only for replies');
    if (role !== 'code' && codeField) {
      throw new GatewayError('bad-input', 'codeField is only for the first segment of a request to IMS');
    }

    const header = imsHeader(this.layout, {
      prefix: prefix ?? (rules.queuesMessages ? undefined : 0),
      codeField,
      code: role === 'code' ? transaction : undefined,
    });
    this.#prefix = header.prefix;
    this.codeLength = header.codeLength;
    this.inferences = [...(this.layout.inferences ?? []), ...header.inferences];
    const fix = role === 'reply' ? undefined : shaping.fix;
    this.#options = { ...shaping, fix, page, headerLength: this.#prefix + this.codeLength };
    this.record = new ShapedRecord(this.layout, this.#options, role === 'reply' ? 'decode' : 'encode');
    this.inferences.push(...this.record.doubts);
    this.#isRequest = role !== 'reply';
    this.#pads = role === 'reply' && shaping.shortReplies === 'pad';
    this.#cuts = carrier === 'commarea';
    this.#conditions = Object.entries(when).map(([name, values]) => {
      const probe = this.probe(name);
      if (!probe) throw new GatewayError('bad-input', `when: ${this.layout.name} has no field ${name}`);
      return values.map((value) => probe.test(value));
    });
  }

  get schema(): JsonSchema {
    return this.record.schema;
  }

  /** The gateway fills it by itself, so a request need not name it. */
  get isSupplied(): boolean {
    return this.record.sources.length > 0 && this.record.shape.properties.length === 0;
  }

  encode(value: unknown, supplied: Supplied = {}): Buffer {
    return this.record.encode(value, supplied).subarray(this.#prefix);
  }

  /** A request is read without the service's `fields`, so that it shows what the host gets. */
  decode(record: Buffer): unknown {
    const reader = this.#isRequest
      ? (this.#plainCodec ??= new RecordCodec(this.layout, this.#options))
      : this.record;
    return reader.decode(this.#whole(record));
  }

  /** Whether its `when` holds. */
  matches(record: Buffer): boolean {
    return this.#conditions.every((tests) => tests.some((test) => test(record)));
  }

  probe(name: string): FieldProbe | undefined {
    const probe = probeField(this.layout, name, this.#options);
    if (!probe) return undefined;
    return {
      value: (record) => probe.value(this.#whole(record)),
      test: (value) => {
        const test = probe.test(value);
        return (record) => test(this.#whole(record));
      },
    };
  }

  /** The record as the layout sees it: with the LL and ZZ that the link took off. */
  #whole(record: Buffer): Buffer {
    const prefix = this.#prefix;
    if (this.#cuts) record = record.subarray(0, this.layout.maxLength - prefix);
    const length = Math.max(prefix + record.length, this.#pads ? this.layout.maxLength : 0);
    if (length === record.length) return record;
    const whole = Buffer.allocUnsafe(length);
    whole.set(record, prefix);
    if (prefix + record.length < length) whole.fill(BLANK, prefix + record.length);
    if (prefix > 0) {
      // PL/I's fullword LL counts itself as two bytes too.
      whole.writeUInt16BE(0, 0);
      whole.writeUInt32BE((((record.length + 4) & 0xffff) << 16) >>> 0, prefix - 4);
    }
    return whole;
  }
}
