import { writeFileSync } from 'node:fs';
import path from 'node:path';
import { afterAll, describe, expect, test } from 'vitest';
import { loadConfig } from '../../../src/gateway/config/load.js';
import { openApiDocument } from '../../../src/http/openapi/document.js';
import { apiChanges } from '../../../src/tools/api/changes.js';
import { describedServices } from '../../../src/tools/api/services.js';
import { serviceTypes } from '../../../src/tools/api/types.js';
import { lu61, ROOT, scratchDirectory } from '../../support/cli.js';

const scratch = scratchDirectory();
afterAll(scratch.remove);
const BANK = path.join(ROOT, 'examples/bank/lu61.yaml');
const KINDS = path.join(ROOT, 'fixtures/api/lu61.yaml');

async function documentOf(source: any, bothPaths = false) {
  const config = await loadConfig(source);
  return JSON.parse(
    JSON.stringify(openApiDocument({ ...config, services: describedServices(config), bothPaths })),
  );
}

test('the document has the services alone, and needs no secret', async () => {
  const { paths, webhooks, security, components } = await documentOf(KINDS);
  expect(Object.keys(paths)).toEqual([
    ...['plain', 'raw', '2-step', 'either', 'queued', 'unanswered'].map((name) => `/v1/services/${name}`),
    '/orders/{id}',
  ]);
  expect(security).toEqual([{ bearer: [] }, { apiKey: [] }]);
  const { parameters, responses } = paths['/orders/{id}'].get;
  expect(parameters[0]).toMatchObject({ name: 'id', in: 'path', required: true, example: '004711' });
  expect(parameters.at(-1)).toMatchObject({ name: 'X-Branch', in: 'header', required: true });
  expect(Object.keys(responses).join()).toBe('200,400,401,403,404,429,502,503,504,default');
  expect(Object.keys(webhooks)).toEqual(['queued']);
  expect(components.schemas.QueuedMessage.properties.json.$ref).toMatch(/QueuedReply$/);
});

test('types have the names and words that callers use, and none that the service refuses', async () => {
  const types = serviceTypes(describedServices(await loadConfig(KINDS)));
  expect(types).toContain('"STATE"?: "open" | "late"');
  expect(types).toContain('"queued": { request: QueuedRequest; reply: Accepted };');
  expect(/type FindRequest[^]*?\n}/.exec(types)?.[0]).not.toContain('BRANCH');
  expect(lu61(['types', '--config', BANK]).stdout).not.toMatch(/IN-(LL|TRANCODE|COMMAND)/);
});

describe('a change', () => {
  async function version(side: string, fields: string, more = {}, bothPaths = false) {
    const file = path.join(scratch.path, 'record.cpy');
    const lines = ['01 REC', ...fields.split(';').map((field) => `  05 ${field}`)];
    writeFileSync(file, lines.map((line) => `       ${line}.\n`).join(''));
    const service = { system: 'CICB', transaction: 'PAY', [side]: file, ...more };
    return documentOf(
      { systems: { CICB: { kind: 'cics', address: '127.0.0.1:1' } }, services: { pay: service } },
      bothPaths,
    );
  }
  const rule = (A: object) => ({ fields: { A } });
  const queued = { mode: 'start', rtransid: 'PAID' };

  test.each<[string, string, string, RegExp?, object?, object?]>([
    ['request', 'A PIC X(4)', 'A PIC X(9);B PIC 9'],
    ['request', 'A PIC 9(4)', 'A PIC S9(6)V99 COMP-3'],
    ['request', 'A PIC X;B PIC X', 'B PIC X;FILLER PIC X;A PIC X'],
    ['reply', 'A PIC X(4)', 'A PIC X(9);B PIC 9'],
    ['reply', 'A PIC 9(4)V99', 'A PIC 9(6)V99'],
    ['request', 'A PIC X', 'A PIC X', undefined, {}, { route: 'GET /a' }],
    ['request', 'A PIC X', 'B PIC X', undefined, { route: 'GET /a/{A}' }, { route: 'GET /a/{B}' }],
    ['request', 'A PIC X(9)', 'A PIC X(4)', /request A: maxLength was 9, and is 4/],
    ['request', 'A PIC X', 'B PIC X', /request A is gone/],
    ['request', 'A PIC X', 'A PIC 9', /request A: pattern/],
    ['request', 'A PIC S9(4)', 'A PIC 9(4)', /request A: minimum/],
    ['request', 'A PIC 9(4)V99', 'A PIC 9(5)V9', /request A: pattern/],
    ['request', 'T OCCURS 5;  10 A PIC X', 'T OCCURS 3;  10 A PIC X', /request T: maxItems/],
    ['request', 'B PIC X', 'B PIC X;A PIC X', /A is new and required/, {}, rule({ required: true })],
    ['request', 'A PIC X', 'A PIC X', /A: enum/, rule({ enum: ['X', 'Y'] }), rule({ enum: ['X'] })],
    ['request', 'A PIC X(2)', 'A PIC X', /GET \/a: query A: maxLength/, { route: 'GET /a' }],
    ['request', 'A PIC X', 'A PIC X', /GET \/a is gone/, { route: 'GET /a' }, { route: 'GET /b' }],
    ['reply', 'T OCCURS 5;  10 A PIC X', 'T OCCURS 5;  10 B PIC X', /reply T\[\]\.A is gone/],
    ['reply', 'A PIC 9(4)', 'A PIC 9(4)V99', /reply A: type/],
    [
      'reply',
      'A PIC X',
      'A PIC X',
      /A: enum/,
      rule({ codes: { A: 'a' } }),
      rule({ codes: { A: 'a', B: 'b' } }),
    ],
    ['reply', 'A PIC X', 'B PIC X', /webhook pay: reply json\.A is gone/, queued],
  ])('of a %s from %s to %s breaks %s', async (side, old, now, expected, before = {}, after = before) => {
    const nested = (fields: string) => fields.replace(';  10', '.\n           10');
    const findings = apiChanges(
      await version(side, nested(old), before),
      await version(side, nested(now), after, true),
    );
    const broken = findings.filter(({ breaks }) => breaks).map(({ text }) => text);
    expect(broken).toEqual(expected ? [expect.stringMatching(expected)] : []);
  });

  test('is none in a service of each kind', async () => {
    expect(apiChanges(await documentOf(KINDS), await documentOf(KINDS, true))).toEqual([]);
  });

  test('sets the exit status of --against', () => {
    const old = path.join(scratch.path, 'old.json');
    const { stdout } = lu61(['openapi', '--config', BANK]);
    const against = (content: string | Buffer) => {
      writeFileSync(old, content);
      return lu61(['openapi', '--config', BANK, '--against', old]);
    };
    // As PowerShell's > saves it.
    expect(against(Buffer.from(`\uFEFF${stdout}`, 'utf16le'))).toMatchObject({ status: 0, stderr: '' });
    expect(against(stdout.replaceAll('"holder"', '"owner"'))).toMatchObject({
      status: 1,
      stdout: expect.stringContaining('GET /accounts/{account}: reply owner is gone'),
    });
    expect(against('{}')).toMatchObject({ status: 1, stderr: expect.stringContaining('not an OpenAPI') });
  });
});
