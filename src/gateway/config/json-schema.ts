import { z } from 'zod';
import { isSection } from '../../config/schema-places.js';
import { DEFAULT_PROTOCOL } from '../../protocols/index.js';
import { configSchema } from './schema.js';

type Described = z.core.JSONSchema.JSONSchema;

export function jsonSchemaOf(settings: z.ZodType): Described {
  return z.toJSONSchema(settings, {
    io: 'input',
    target: 'draft-7',
    unrepresentable: 'any',
    override({
      zodSchema: {
        _zod: { def },
      },
      jsonSchema,
    }) {
      // Zod leaves out the default of a value that it converts, such as a flag.
      if (def.type === 'default') jsonSchema.default ??= def.defaultValue;
      // The default protocol is filled in before the schema that needs it is chosen.
      const protocol = jsonSchema.properties?.protocol;
      if (typeof protocol === 'object' && protocol.const === DEFAULT_PROTOCOL)
        jsonSchema.required = jsonSchema.required?.filter((key) => key !== 'protocol');
    },
  });
}

/** It comes from the schema that reads the file, so it cannot fall behind. */
export function configJsonSchema(): object {
  return { ...jsonSchemaOf(configSchema), title: 'lu61-gateway configuration' };
}

const VARIABLE: Described = {
  type: 'object',
  properties: { env: { type: 'string', description: 'The environment variable that has the value' } },
  required: ['env'],
  additionalProperties: false,
};

const isSingleValue = ({ type, anyOf = [] }: Described): boolean =>
  [type].flat().some((each) => ['string', 'number', 'integer', 'boolean'].includes(each ?? '')) ||
  anyOf.some(isSingleValue);

function orVariable(schema: Described): Described {
  const { description, default: usual, ...rest } = schema;
  if (!isSingleValue(schema) || 'const' in schema) return schema;
  return { description, default: usual, anyOf: [rest, { $ref: '#/definitions/variable' }] };
}

/** The same, where each single value may also be `{env: NAME}`. */
export function editorSchema(): object {
  const schema = JSON.parse(JSON.stringify(configJsonSchema()), (key, value: unknown) => {
    if (!isSection(value)) return value;
    if (key === 'items' || key === 'additionalProperties') return orVariable(value);
    if (key !== 'properties' || 'env' in value) return value;
    return Object.fromEntries(
      Object.entries(value).map(([name, each]) => [name, orVariable(each as Described)]),
    );
  }) as { definitions?: object };
  return { ...schema, definitions: { ...schema.definitions, variable: VARIABLE } };
}
