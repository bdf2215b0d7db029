// TypeScript for a configuration's services. It imports nothing, so a queue's consumer needs no package of ours.
import { schemaType } from '../../../codecs/copybook/describe/types.js';
import type { JsonSchema } from '../../../codecs/copybook/index.js';
import { jsonSchema } from '../../http/openapi/operation.js';
import { published, replyMessageSchema, withStems } from '../../http/openapi/schemas.js';
import { acceptedSchema } from '../../messaging/schemas.js';
import type { Service } from '../../services/service.js';

const declare = (name: string, schema: JsonSchema): string => `export type ${name} = ${schemaType(schema)};`;

const table = (name: string, members: readonly (readonly [string, string])[]): string =>
  `export interface ${name} {\n${members.map(([key, type]) => `  ${JSON.stringify(key)}: ${type};\n`).join('')}}`;

export function serviceTypes(services: readonly Service[]): string {
  const all = withStems(services);
  const queued = all.filter(({ service }) => service.mode.asynchronous);
  const calls = all.map(({ service: { name, mode }, stem }) => {
    const reply = mode.asynchronous ? 'Accepted' : `${stem}Reply`;
    return [name, `{ request: ${stem}Request; reply: ${reply} }`] as const;
  });
  const messages = queued.map(({ service, stem }) => [service.name, `${stem}Message`] as const);
  const declarations = [
    '// Made by `lu61 types`. Make it again when a service or a copybook changes.',
    ...all.flatMap(({ service: { targets }, stem }) => [
      declare(`${stem}Request`, published(targets[0].mapping.requestSchema)),
      declare(`${stem}Reply`, published(targets[0].mapping.replySchema)),
    ]),
    ...queued.map((each) => declare(`${each.stem}Message`, replyMessageSchema(each))),
    ...(queued.length > 0 ? [declare('Accepted', jsonSchema(acceptedSchema, 'output'))] : []),
    `/** For \`gateway.services<Services>()\`. */\n${table('Services', calls)}`,
    ...(queued.length > 0
      ? [`/** The data of a reply's job, or a webhook's body, by service. */\n${table('Replies', messages)}`]
      : []),
  ];
  return `${declarations.join('\n\n')}\n`;
}
