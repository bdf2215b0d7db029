import { z } from 'zod';
import { DEFAULT_PROTOCOL } from '../../protocols/index.js';
import { configSchema } from './schema.js';

/** For editors. It comes from the schema that reads the file, so it cannot fall behind. */
export function configJsonSchema(): object {
  const schema = z.toJSONSchema(configSchema, {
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
  return { ...schema, title: 'lu61-gateway configuration' };
}
