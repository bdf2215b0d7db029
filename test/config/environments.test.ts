import { writeFileSync } from 'node:fs';
import path from 'node:path';
import { Ajv } from 'ajv';
import { afterAll, afterEach, expect, test, vi } from 'vitest';
import { editorSchema } from '../../src/gateway/config/json-schema.js';
import { loadConfig } from '../../src/gateway/config/load.js';
import { scratchDirectory } from '../support/files.js';

const scratch = scratchDirectory();
afterAll(scratch.remove);
afterEach(() => void vi.unstubAllEnvs());

const BASE = `systems:
  IMSA: &ims { address: '127.0.0.1:2065', sessions: 2 }
  IMSB: *ims
services:
  echo: { system: [IMSA, IMSB], transaction: ECHO }
  test: { system: IMSA, transaction: TEST }
security:
  callers:
    app: { apiKey: { env: UNSET_KEY }, scopes: [operator, metrics] }
`;

function files(...texts: string[]) {
  return texts.map((text, index) => {
    const file = path.join(scratch.path, `${index}.yaml`);
    writeFileSync(file, text);
    return file;
  });
}

const setVariables = (values: object) =>
  Object.entries(values).forEach(([name, text]) => vi.stubEnv(name, text));

test("a variable's text takes the type of its key", async () => {
  setVariables({
    N: '00101',
    C: 'ims:9999',
    A: '10.0.0.1:2065\n',
    P: 'appc',
    YES: 'true',
    LEVEL: '2',
    URL: 'redis://r:1',
  });
  const [N, YES] = [{ env: 'N' }, { env: 'YES' }];
  const written: any = {
    systems: {
      A: {
        address: { env: 'A' },
        protocol: { env: 'P' },
        idnum: N,
        sessions: N,
        synclevel: { env: 'LEVEL' },
      },
      C: { protocol: 'imsconnect', address: [{ env: 'C' }], tls: YES, queuelimit: N },
    },
    redis: { env: 'URL' },
    http: { port: N, allowUnauthenticatedNetworkAccess: YES },
  };
  const address = { host: '10.0.0.1', port: 2065 };
  expect((await loadConfig(written)).settings).toMatchObject({
    systems: {
      A: { address, protocol: 'appc', sessions: 101, synclevel: 2 },
      C: { address: [{ host: 'ims', port: 9999 }], tls: true, queuelimit: 101 },
    },
    redis: 'redis://r:1',
    http: { port: 101, allowUnauthenticatedNetworkAccess: true },
  });
  expect(written.http.port).toBe(N);
  const valid = new Ajv({ strict: false, validateFormats: false }).compile(editorSchema());
  written.systems.A.protocol = 'appc';
  expect(valid(written) || valid.errors).toBe(true);
});

test.each([
  [undefined, '1.yaml:2: http.port: the environment variable PORT is not set'],
  ['', 'the environment variable PORT is empty'],
  ['80 80', /1.yaml:2: http.port: expected number.*from the variable PORT/],
])('the variable %j is refused where it is named', async (text, message) => {
  vi.stubEnv('PORT', text);
  await expect(loadConfig(files(BASE, 'http:\n  port: { env: PORT }'))).rejects.toThrow(message);
});

test("a field's example can be a variable", async () => {
  setVariables({ NAME: 'LAST1' });
  const named =
    'services: { echo: { fields: { A: { example: { env: NAME } }, B: { example: { C: [1] } } } } }';
  const { services } = (await loadConfig(files(BASE, named))).settings;
  expect(services.echo.fields).toEqual({ A: { example: 'LAST1' }, B: { example: { C: [1] } } });
});

test("without secrets, a PassTicket's key suits a kind that is a variable", async () => {
  setVariables({ KIND: 'legacy' });
  const passticket = { kind: { env: 'KIND' }, application: 'CICA', key: { env: 'UNSET_KEY' } };
  const systems = { CICA: { protocol: 'appc', address: '127.0.0.1:1', racf: { user: 'GW', passticket } } };
  const { settings } = await loadConfig({ systems }, { withoutSecrets: true });
  expect(settings.systems.CICA).toMatchObject({
    racf: { passticket: { key: expect.stringMatching(/^\w{16}$/) } },
  });
});

test('in a section of any names, env is a name like any other', async () => {
  const named =
    'services: { env: { system: IMSA, transaction: ENV }, echo: { fields: { KIND: { codes: { env: E } } } } }';
  const { services } = (await loadConfig(files(BASE, named))).settings;
  expect(services).toMatchObject({
    env: { transaction: 'ENV' },
    echo: { fields: { KIND: { codes: { env: 'E' } } } },
  });
});

test('an overlay merges sections, replaces lists and references, and takes out only what says null', async () => {
  const over = `systems: { IMSA: { sessions: 9 } }
services:
  echo:
  test: null
security: { callers: { app: { apiKey: { file: key }, scopes: [metrics] } } }`;
  const { systems, services, security } = (await loadConfig(files(BASE, over, '# nothing yet'))).settings;
  expect(systems).toMatchObject({ IMSA: { sessions: 9, address: { port: 2065 } }, IMSB: { sessions: 2 } });
  expect(Object.keys(services)).toEqual(['echo']);
  expect(security.callers.app).toEqual({ apiKey: { file: 'key' }, scopes: ['metrics'] });
});

test('a fault is placed in the file that has it', async () => {
  await expect(loadConfig(files(BASE, 'systems:\n  IMSA:\n    sesions: 1'))).rejects.toThrow('1.yaml:3: ');
  await expect(
    loadConfig(files(BASE.replace('sessions', 'sesions'), 'systems: { IMSA: { rtr: true } }')),
  ).rejects.toThrow('0.yaml:2: ');
});

test('without secrets, a section that is needed still needs its variables', async () => {
  const both = files(BASE, 'services: { echo: { transaction: { env: UNSET_CODE } } }');
  const { unchecked } = await loadConfig(both, { withoutSecrets: true });
  expect(unchecked).toEqual(['services.echo.transaction', 'security.callers.app.apiKey']);
  await expect(loadConfig(both, { withoutSecrets: true, needs: ['services'] })).rejects.toThrow('UNSET_CODE');
});
