// What a schema allows at one place in a configuration, for the steps that come before the check.
import { z } from 'zod';

type Schema = z.core.$ZodType;

/** The plain types behind a schema's defaults, unions and transforms. */
function alternativesOf(schema: Schema): Schema[] {
  const { def } = (schema as z.core.$ZodTypes)._zod;
  if ('innerType' in def) return alternativesOf(def.innerType);
  if (def.type === 'union') return def.options.flatMap(alternativesOf);
  if (def.type === 'lazy') return alternativesOf(def.getter());
  if (def.type === 'pipe') return alternativesOf(def.in instanceof z.ZodTransform ? def.out : def.in);
  return [schema];
}

/** One key of a configuration, with its schemas. It can have several, as when each protocol has its own for it. */
export class Place {
  readonly #alternatives: Schema[];

  constructor(
    private readonly schemas: readonly Schema[],
    readonly path: PropertyKey[] = [],
  ) {
    this.#alternatives = schemas.flatMap(alternativesOf);
  }

  at(step: string | number): Place {
    const inner = this.#alternatives.flatMap((schema): Schema[] => {
      if (schema instanceof z.ZodArray) return typeof step === 'number' ? [schema.element] : [];
      if (schema instanceof z.ZodRecord) return [schema.valueType];
      return schema instanceof z.ZodObject && Object.hasOwn(schema.shape, step)
        ? [schema.shape[step] as Schema]
        : [];
    });
    return new Place(inner, [...this.path, step]);
  }

  takes(...types: z.core.$ZodTypeDef['type'][]): boolean {
    return this.#alternatives.some(({ _zod }) => types.includes(_zod.def.type));
  }

  get takesSingleValue(): boolean {
    return this.takes('string', 'number', 'boolean', 'enum', 'literal');
  }

  /** The schema itself takes `{env: NAME}` here, which is read only when it is used. */
  get isSecret(): boolean {
    return this.#alternatives.some((schema) => schema instanceof z.ZodObject && 'env' in schema.shape);
  }

  get hasDefault(): boolean {
    return this.schemas.every((schema) => z.safeParse(schema, undefined).data !== undefined);
  }

  /** How many of the key's schemas take the value. */
  takers(value: unknown): number {
    return this.schemas.filter((schema) => z.safeParse(schema, value).success).length;
  }
}

export function isSection(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** The NAME of `{env: NAME}` or `{file: NAME}`. Where a section of any names can stand, `env` is a key like any other. */
export function referenceIn(value: unknown, kind: 'env' | 'file', place: Place): string | undefined {
  if (!isSection(value) || Object.keys(value).length !== 1) return undefined;
  if (!place.takesSingleValue || place.takes('record')) return undefined;
  const name = value[kind];
  return typeof name === 'string' ? name : undefined;
}
