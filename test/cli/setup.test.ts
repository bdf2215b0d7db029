// The developer's path, from an empty directory to a call.
import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { Ajv } from 'ajv';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { parse } from 'yaml';
import { addService } from '../../src/tools/setup/add.js';
import { LU61, lu61, startLu61 } from '../support/cli.js';
import { ROOT, scratchDirectory } from '../support/files.js';
import { closedAddress, httpClient, startTestGateway } from '../support/gateway.js';

const scratch = scratchDirectory();
const at = (name: string) => path.join(scratch.path, name);
const read = (name: string) => readFileSync(at(name), 'utf8');
const run = (words: string, cwd = 'project') =>
  spawnSync(process.execPath, [LU61, ...words.split(' ')], { cwd: at(cwd), encoding: 'utf8' });
const copybook = (...lines: string[]) => lines.map((line) => `       ${line}\n`).join('');
const PREFIX = ['05 M-LL PIC S9(4) COMP.', '05 M-ZZ PIC S9(4) COMP.'];
const SYSTEMS = 'systems: {IMSA: {address: "127.0.0.1:2065"}}\n';

beforeAll(() => {
  execFileSync(process.execPath, [LU61, 'init', at('project')]);
  writeFileSync(
    at('in.cpy'),
    copybook('01 ASK.', ...PREFIX, '05 TRANCODE PIC X(9).', '05 ACCOUNT PIC 9(8).'),
  );
  writeFileSync(at('out.cpy'), copybook('01 TELL.', ...PREFIX, '05 BALANCE PIC S9(11)V99 COMP-3.'));
});
afterAll(scratch.remove);

test('init, add service, add caller and serve --simulate lead to a call', async () => {
  const starter = read('project/lu61.yaml');
  const added = run('add service balance --transaction balinq --request ../in.cpy --reply ../out.cpy');
  expect(added.stdout).toContain(`/v1/services/balance --json '{"ACCOUNT":0}'`);
  const key = run('add caller app --scope service:*').stdout.trim();
  expect(run('check').stdout).toMatch(
    /^lu61.yaml is valid: 1 system, 2 services\nInferred:\n.*LL and ZZ are IN-LL, IN-ZZ/s,
  );

  const edited = read('project/lu61.yaml');
  expect(edited.replace(/\n {2}balance:\n( {4}.*\n)+/, '').replace(/\nsecurity:[^]*/, '')).toBe(starter);
  expect(edited).not.toContain(key);
  const canned = read('project/canned.yaml');
  expect(canned).toContain("BALANCE: '0.00' # PIC S9(11)V99 COMP-3");
  writeFileSync(at('project/canned.yaml'), canned.replace('0.00', '-12.50'));

  const gateway = await startLu61(['serve', '--simulate', '--config', at('project/lu61.yaml')]);
  onTestFinished(() => gateway.stop());
  const client = await httpClient(gateway.ready.url, { authorization: `Bearer ${key}` });
  expect((await client.post('/v1/services/balance', { ACCOUNT: 0 })).body).toEqual({ BALANCE: '-12.50' });
  const lookup = { 'IN-COMMAND': 'DISPLAY', 'IN-LAST-NAME': 'LAST1' };
  expect((await client.post('/v1/services/phonebook', lookup)).body['OUT-FIRST-NAME']).toBe('FIRST1');
  expect((await client.post('/v1/services/balance', {}, { authorization: `Bearer ${key}x` })).status).toBe(
    401,
  );
  expect(run(`systems --url ${gateway.ready.url}`).stderr).toContain(
    'put an API key or a token in LU61_TOKEN',
  );
});

test('add caller warns of a scope that names nothing', () => {
  const { status, stderr } = run('add caller typo --scope service:phonbook system:imsa system:* operator');
  expect([status, stderr.match(/^Warning.*/gm)]).toEqual([
    0,
    ['Warning: no service phonbook is defined; did you mean phonebook?'],
  ]);
});

test('init does not replace a configuration', () => {
  const { status, stderr } = run('init');
  expect([status, stderr]).toEqual([1, 'lu61: lu61.yaml is there already, and is left as it is\n']);
});

test('the JSON Schema takes the starter and the sample, and no misspelt key', () => {
  const schema = JSON.parse(lu61(['schema']).stdout);
  expect(JSON.parse(read('project/lu61.schema.json'))).toEqual(schema);
  const valid = new Ajv({ strict: false, validateFormats: false }).compile(schema);
  const sample = readFileSync(path.join(ROOT, 'assets/samples/lu61.yaml'), 'utf8').replace(
    /\{\{\w+\}\}/g,
    '1',
  );
  for (const text of [read('project/lu61.yaml'), sample, SYSTEMS])
    expect(valid(parse(text)) || valid.errors).toBe(true);
  for (const word of ['netname', 'transaction', 'datastore'])
    expect(valid(parse(sample.replace(`${word}:`, `${word}s:`)))).toBe(false);
});

let projects = 0;
function project(text: string) {
  const directory = at(`p${++projects}`);
  mkdirSync(directory);
  writeFileSync(path.join(directory, 'lu61.yaml'), text);
  return path.join(directory, 'lu61.yaml');
}

test.each([
  [
    'no services',
    `${SYSTEMS}# the end`,
    `${SYSTEMS}# the end\n\nservices:\n  s:\n    system: IMSA\n    transaction: T\n`,
  ],
  [
    'an empty section',
    `services: # none yet\n${SYSTEMS}`,
    `services: # none yet\n  s:\n    system: IMSA\n    transaction: T\n${SYSTEMS}`,
  ],
  [
    'CRLF and deep indents',
    `services:\r\n    a: {system: imsa,  transaction: A}\r\n\r\n# next\r\n${SYSTEMS.trim()}\r\n`,
    `services:\r\n    a: {system: imsa,  transaction: A}\r\n\r\n    s:\r\n      system: IMSA\r\n      transaction: T\r\n\r\n# next\r\n${SYSTEMS.trim()}\r\n`,
  ],
  [
    'braces',
    `# kept\nservices: {}\n${SYSTEMS}`,
    /^# kept\nservices: \{ s: \{ system: IMSA, transaction: T \} \}\n/,
  ],
])('a service is added to a file with %s', async (_, before, after) => {
  const file = project(before);
  await addService(file, 's', { transaction: 'T' });
  expect(readFileSync(file, 'utf8')).toEqual(
    typeof after === 'string' ? after : expect.stringMatching(after),
  );
});

test.each([
  ['a', {}, 'has services.a already'],
  ['s', { transaction: 'FARTOOLONG' }, 'services.s.transaction: expected a name of 1 to 8'],
  ['s', { system: 'IMSB' }, 'did you mean IMSA?'],
  ['s', { reply: at('absent.cpy') }, 'absent.cpy: no such file'],
  ['s', { request: at('in.cpy'), requestRecord: 'OTHER' }, 'OTHER'],
])('adding %s with %j changes no file', async (name, given, message) => {
  const text = `${SYSTEMS}services:\n  a: {system: IMSA, transaction: A}\n`;
  const file = project(text);
  await expect(addService(file, name, { transaction: 'T', ...given })).rejects.toThrow(message);
  expect([readFileSync(file, 'utf8'), existsSync(path.join(file, '../canned.yaml'))]).toEqual([text, false]);
});

test('a production configuration runs in the sandbox, and reaches none of its own addresses', async () => {
  const away = await closedAddress();
  const file = project(`systems:
  PROD: {address: "${away}", netname: IMSP, idnum: '00042', hostMac: '400000000099', ccsid: 500}
  TCP: {protocol: imsconnect, address: "${away}", datastore: IMSP, racf: {user: U, password: {env: LU61_UNSET}}}
  CICS: {protocol: appc, address: "${away}", netname: CICSP}
redis: redis://${away}
`);
  writeFileSync(
    at('fields.cpy'),
    copybook('05 KIND PIC X.', '05 AREA-A PIC X(4).', '05 AREA-B REDEFINES AREA-A PIC 9(4).'),
  );
  writeFileSync(at('two.cpy'), copybook('01 FIRST.', '05 N PIC 9.', '01 SECOND.', 'COPY FIELDS.'));
  const layouts = {
    request: at('two.cpy'),
    requestRecord: 'SECOND',
    reply: at('two.cpy'),
    replyRecord: 'SECOND',
  };
  const requests: Record<string, unknown> = {};
  for (const system of ['PROD', 'TCP', 'CICS'])
    requests[system] = (
      await addService(file, system, { system, transaction: `T${system}`, ...layouts })
    ).request;

  const sandbox = await startTestGateway(file, { transactions: [path.join(file, '../canned.yaml')] });
  onTestFinished(() => sandbox.close());
  for (const [name, request] of Object.entries(requests))
    expect((await sandbox.post(`/v1/services/${name}`, request)).body).toMatchObject({
      KIND: '',
      'AREA-A': '',
    });
  expect((await sandbox.get('/readyz')).body.ready).toBe(true);
});

test.each([
  [
    'services: {s: {system: IMSA, transaction: T, request: absent.cpy}}',
    /lu61.yaml:2: services.s: cannot read .*absent.cpy/,
  ],
  [
    'security: {callers: {a: {apiKey: short, scopes: []}}}',
    'lu61.yaml:2: security.callers.a: an API key needs at least 16',
  ],
  ['security: {callers: {a: {certificate: a, scopes: []}}}', 'certificate: this needs http.tls.clientCa'],
  ...[
    'replies: {webhooks: [{transid: A, secret: s, url: URL}]}',
    'backends: {A: {url: URL}}',
    'security: {jwt: {issuer: a, audience: b, jwks: URL}}',
  ].map((line) => [
    line.replace('URL', '"http://ann:sesame@127.0.0.1/"'),
    /:2: [\w.[\]]+: a URL cannot hold a user name or password\n$/,
  ]),
  ['redis: {url: {env: LU61_UNSET}}', 'lu61.yaml:2: redis: the environment variable LU61_UNSET is not set'],
])('check finds what only shows in use: %s', (line, message) => {
  const file = project(`${SYSTEMS}${line}\n`);
  const { status, stderr } = lu61(['check', path.dirname(file)]);
  expect([status, existsSync(path.join(file, '../.lu61'))]).toEqual([1, false]);
  expect(stderr).toMatch(message);
});
