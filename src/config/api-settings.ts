import { z } from 'zod';

const text = z.string().min(1);
const link = z.url('expected a URL');

const serverUrl = z
  .string()
  .regex(/^(https?:\/\/[^\s/]|\/)\S*$/, 'expected a URL such as https://api.example.com, or a path')
  .describe('Where callers reach the API');

export const apiSettings = z.strictObject({
  title: text.optional().describe("The API's name"),
  version: z
    .string({ error: "expected text such as 1.0.0, or in quotes '1.0'" })
    .min(1)
    .optional()
    .describe("The API's own version; by default the gateway's"),
  description: text.optional().describe('What the API is for, in Markdown'),
  servers: z
    .array(
      z.union([
        serverUrl,
        z.strictObject({ url: serverUrl, description: text.optional().describe('Which server it is') }),
      ]),
    )
    .min(1)
    .optional()
    .describe('Where callers reach the API; by default wherever the document is served'),
  contact: z
    .strictObject({
      name: text.optional().describe('A person or a team'),
      email: z.email().optional().describe('Their address'),
      url: link.optional().describe('Their page'),
    })
    .optional()
    .describe('Who looks after the API'),
  license: z
    .strictObject({
      name: text.describe("The licence's name"),
      url: link.optional().describe('Its text'),
      identifier: text.optional().describe('In place of url: its SPDX expression'),
    })
    .refine(({ url, identifier }) => !url || !identifier, 'give url or identifier, not both')
    .optional()
    .describe('The terms on which the API is offered'),
  tags: z.record(text, text).optional().describe("A description for each of the services' tags, in order"),
});
