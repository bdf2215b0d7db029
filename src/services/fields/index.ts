// The record codec of one layout, behind a service's `fields`.
import {
  RecordCodec,
  recordSchema,
  type Direction,
  type JsonSchema,
  type RecordLayout,
  type RecordOptions,
} from '../../../codecs/copybook/index.js';
import type { Inference } from '../../../codecs/copybook/layout/field.js';
import { planRecord } from '../../../codecs/copybook/record/plan.js';
import { CodecError } from '../../../codecs/errors.js';
import { forbidden } from '../../security/scopes.js';
import type { FieldFault } from './faults.js';
import { presenter } from './reply.js';
import { converter, pathTo, valueConverter, type Convert, type Run } from './request.js';
import { FieldRules, forField, type RuleOptions, type Slot } from './rules.js';
import { asWritten, shapedSchema } from './schema.js';
import { changesValues } from './settings.js';
import {
  objectShape,
  valueShape,
  type ObjectShape,
  type Property,
  type Shape,
  type ValueShape,
} from './shape.js';
import { headerOf, type Supplied } from './sources.js';

/** Eight hex digits, a hyphen and a count. */
const REQUEST_ID_LENGTH = 20;

function propertiesIn(shape: Shape): Property[] {
  if (shape.kind === 'value') return [];
  if (shape.kind === 'list') return propertiesIn(shape.element);
  return shape.properties.flatMap((property) => [property, ...propertiesIn(property.shape)]);
}

/** Makes the function that gives text from outside the body as the value that JSON would have. */
export function textReader({ conversion }: ValueShape): (text: string) => unknown {
  const { enum: words, type } = conversion?.schema('encode') ?? {};
  const known = type === 'boolean' ? [true, false] : ((words ?? []) as unknown[]);
  const byText = new Map(
    known.filter((word) => typeof word !== 'string').map((word) => [JSON.stringify(word), word]),
  );
  return (text) => byText.get(text) ?? text;
}

interface Filler {
  slot: Slot;
  shape: ValueShape;
  read: (text: string) => unknown;
  convert: Convert;
}

export class ShapedRecord {
  private readonly options: RecordOptions;
  readonly #rules: FieldRules;
  readonly #codec: RecordCodec;
  readonly #hasRules: boolean;
  readonly #slots: Filler[];
  readonly #present?: (value: unknown) => unknown;
  #shape?: ObjectShape;
  #converter?: Convert;

  constructor(
    private readonly layout: RecordLayout,
    options: RuleOptions,
    private readonly direction: Direction,
  ) {
    const rules = (this.#rules = new FieldRules(layout, options, direction));
    this.#hasRules = changesValues(options.fields);
    this.options = this.#hasRules ? { ...options, adjust: (field) => rules.adjust(field) } : options;
    this.#codec = new RecordCodec(layout, this.options).prepare(direction);
    this.#slots = rules.slots.map((slot) => {
      const shape = valueShape(slot.field, rules, { inView: false, isGuess: false });
      return { slot, shape, read: textReader(shape), convert: valueConverter(shape, rules.context) };
    });
    if (direction === 'decode' && this.#hasRules) this.#present = presenter(this.shape);
    if (direction === 'encode' && options.fields) this.#checkWritten();
  }

  get shape(): ObjectShape {
    return (this.#shape ??= objectShape(planRecord(this.layout, this.options).root, this.#rules));
  }

  get schema(): JsonSchema {
    const plain = recordSchema(this.layout, this.options, this.direction);
    const { comments, fields } = this.#rules.options;
    if (!fields && !comments) return plain;
    const description = comments ? this.layout.root.comment : undefined;
    const schema = { title: plain.title, description, ...shapedSchema(this.shape, plain, this.#rules) };
    // Drops the keywords that are undefined.
    return JSON.parse(JSON.stringify(schema)) as JsonSchema;
  }

  /** The `from` of each field that has one. */
  get sources(): string[] {
    return this.#slots.map(({ slot }) => slot.source);
  }

  get doubts(): Inference[] {
    const short = this.#rules.slots.filter(
      ({ source, field }) => source === 'requestId' && field.length < REQUEST_ID_LENGTH,
    );
    const ofIds = short.map(({ field: { name, length } }) => ({
      setting: 'fields',
      text: `the request id goes in ${name}`,
      doubt: `${name} has ${length} bytes, and the gateway's own request ids grow to ${REQUEST_ID_LENGTH}. A longer id is refused`,
    }));
    const { bypasses } = this.#rules;
    const ofViews = [...new Set(bypasses.values())].map((checked) => {
      const names = [...bypasses]
        .flatMap(([{ name = 'FILLER' }, field]) => (field === checked ? name : []))
        .join(', ');
      return {
        setting: 'fields',
        text: `requests do not have ${names}`,
        doubt: `requests do not have ${names}, which would pass by the rule of ${checked.name} through REDEFINES. To keep such a field, give it a check of its own or pick the view with views. To agree, hide it`,
      };
    });
    return [...ofIds, ...ofViews];
  }

  decode(bytes: Buffer): unknown {
    const value = this.#codec.decode(bytes);
    return this.#present ? this.#present(value) : value;
  }

  /** Throws a `CodecError` for a value that is at fault. `faultsIn` then tells all that is wrong with it. */
  encode(value: unknown, supplied: Supplied): Buffer {
    if (!this.#hasRules) return this.#codec.encode(value);
    const run: Run = { faults: [], thorough: false };
    const converted = this.#convert(value, '', supplied, run);
    const [fault] = run.faults;
    if (fault) throw new CodecError(fault.detail, { field: fault.field });
    return this.#codec.encode(converted);
  }

  /** `path` is the record's own place in the request. */
  faultsIn(value: unknown, path: string, supplied: Supplied): FieldFault[] {
    const run: Run = { faults: [], thorough: true };
    const converted = this.#convert(value, path, supplied, run);
    try {
      if (run.faults.length === 0) this.#codec.encode(converted);
    } catch (error) {
      if (!(error instanceof CodecError)) throw error;
      // What is left lies between fields, such as a count that disagrees with its table.
      const field = error.field === undefined ? path : pathTo(path, this.#inCallersNames(error.field));
      return [{ field, detail: this.#inCallersNames(error.reason) }];
    }
    return run.faults;
  }

  #convert(value: unknown, path: string, supplied: Supplied, run: Run): unknown {
    for (const each of this.#slots) this.#fill(each, supplied, run);
    this.#converter ??= converter(this.shape, this.#rules.context);
    return this.#converter(value ?? false, path, run);
  }

  /** A value that is missing or does not fit is never replaced or cut, since the host would act for someone else. */
  #fill({ slot, shape, read, convert }: Filler, supplied: Supplied, { faults }: Run): void {
    const { source } = slot;
    const header = source === 'requestId' ? 'X-Request-Id' : headerOf(source);
    const text = supplied[source]?.trim() ? supplied[source] : undefined;
    const own: Run = { faults: [], thorough: true };
    const { required = shape.rule.default === undefined } = shape.rule;
    if (text === undefined && required) own.faults.push({ field: header ?? source, detail: 'is required' });
    else slot.value = convert(text && read(text), header ?? source, own);
    const [fault] = own.faults;
    if (fault && header === undefined) throw forbidden(`the credential's ${source} ${fault.detail}`);
    if (fault && !faults.some(({ field }) => field === fault.field)) faults.push(fault);
  }

  /** An example or a default that the service would refuse is a mistake in the configuration. */
  #checkWritten(): void {
    const shapes = [...propertiesIn(this.shape), ...this.#slots].map(({ shape }) => shape);
    for (const shape of shapes.filter((each) => each.kind === 'value')) {
      for (const key of ['default', 'example'] as const) {
        const value = (shape.rule[key] = asWritten(shape.rule[key], shape) as string | undefined);
        const run: Run = { faults: [], thorough: true };
        if (value !== undefined) valueConverter(shape, this.#rules.context)(value, key, run);
        forField(shape.field, () => {
          if (run.faults[0]) throw new Error(`its ${key} ${run.faults[0].detail}`);
        });
      }
    }
  }

  #inCallersNames(text: string): string {
    const properties = propertiesIn(this.shape);
    return text.replace(
      /[A-Z][\w#@$-]*/g,
      (word) => properties.find(({ field }) => field?.name === word)?.key ?? word,
    );
  }
}
