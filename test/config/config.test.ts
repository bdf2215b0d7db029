import { writeFileSync } from 'node:fs';
import path from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { loadConfig } from '../../src/gateway/config/load.js';
import { readSecret } from '../../src/config/secrets.js';
import { scratchDirectory } from '../support/files.js';

const scratch = scratchDirectory();
afterAll(scratch.remove);

const GOOD = `systems:
  IMSA:
    kind: ims
    protocol: lu61
    address: 127.0.0.1:2065
    ccsid: 37
    localq: true
services:
  balance:
    system: IMSA
    transaction: BALINQ
`;

function load(content: string | Buffer) {
  const file = path.join(scratch.path, 'lu61.yaml');
  writeFileSync(file, content);
  return loadConfig(file);
}

test.each([
  ['a byte order mark', `\uFEFF${GOOD}`],
  ['CRLF', GOOD.replaceAll('\n', '\r\n')],
  ['UTF-16', Buffer.from(`\uFEFF${GOOD}`, 'utf16le')],
  ['lower-case names', GOOD.toLowerCase()],
  ['upper-case choices', GOOD.replace('ims\n', 'IMS\n').replace('lu61', 'LU61')],
  ['037', GOOD.replace('37', '037')],
  ['IBM-037', GOOD.replace('37', 'IBM-037')],
  ['cp037', GOOD.replace('37', 'cp037')],
  ['YES', GOOD.replace('true', 'YES')],
  ['QUEUELIMIT(NO)', GOOD.replace('    ccsid', '    queuelimit: NO\n    maxqtime: no\n    ccsid')],
  ['no-break spaces', GOOD.replaceAll(' ', '\u00a0')],
  ['a Ctrl-Z at its end', `${GOOD}\x1a`],
  ['an empty section', `${GOOD}http:\n`],
])('a file with %s reads the same', async (_, content) => {
  const { settings } = await load(GOOD);
  expect(settings.systems.IMSA).toMatchObject({ ccsid: 37, localq: true, sessions: 8 });
  expect((await load(content)).settings).toEqual(settings);
});

test.each([
  [GOOD.replace('address', 'adress'), 'lu61.yaml:5: systems.IMSA.adress: unknown key; did you mean address?'],
  [GOOD.replace('services', 'servces'), 'lu61.yaml:8: servces: unknown key; did you mean services?'],
  [
    GOOD.replace('lu61', 'lu6.1'),
    /lu61.yaml:4: systems.IMSA.protocol: expected one of lu61, .*did you mean lu61\?/,
  ],
  [
    GOOD.replace('ims\n', 'cisc\n'),
    'lu61.yaml:3: systems.IMSA.kind: expected one of ims, cics; did you mean cics?',
  ],
  [GOOD.replace(':2065', ''), 'lu61.yaml:5: systems.IMSA.address: expected host:port'],
  [GOOD.replace('37', '38'), /lu61.yaml:6: systems.IMSA.ccsid: .*38/],
  [
    GOOD.replace('true', 'maybe'),
    'lu61.yaml:7: systems.IMSA.localq: expected one of yes, true, on, no, false, off',
  ],
  [
    GOOD.replace('system: IMSA', 'system: IMSB'),
    'lu61.yaml:10: services.balance.system: no system IMSB is defined; did you mean IMSA?',
  ],
  [
    GOOD.replace('BALINQ', 'BALANCEINQ'),
    'lu61.yaml:11: services.balance.transaction: expected a name of 1 to 8',
  ],
  [
    GOOD.replace('BALINQ', '0012'),
    'lu61.yaml:11: services.balance.transaction: expected text; put it in quotes',
  ],
  [
    GOOD.replace('    transaction: BALINQ\n', ''),
    'lu61.yaml:9: services.balance.transaction: this is required',
  ],
  [
    `${GOOD}    rtransid: PAID\n`,
    'lu61.yaml:12: services.balance.rtransid: this needs mode start or send-last',
  ],
  [
    GOOD.replace('services:', '  imsa: {address: "a:1"}\nservices:'),
    /systems.imsa: this name is defined twice/,
  ],
  [GOOD.replace('    ccsid', '    kind: ims\n    ccsid'), 'lu61.yaml:6: kind: this key is given twice'],
  [
    `${GOOD}    timeout: 5s\n`,
    'lu61.yaml:12: services.balance.timeout: expected milliseconds as a bare number',
  ],
  ['# nothing\n', 'lu61.yaml:1: there are no settings in it'],
  [`${GOOD}security: {callers: {a: {scopes: [*]}}}`, /lu61.yaml:12: .*needs quotes/],
  [`${GOOD}    editor:\n`, 'lu61.yaml:12: services.balance.editor: this has no value'],
  [`${GOOD}http: {port: '80'}\n`, 'lu61.yaml:12: http.port: expected a number; leave out the quotes'],
  [GOOD.replace('kind: ims', 'kind:ims'), /lu61.yaml:3: .*a blank follows each colon/],
  [
    `${GOOD}security:\n  callers:\n    app:\n      scopes: []\n      apiKey: \${THE_KEY_OF_THE_APP}\n`,
    'lu61.yaml:16: security.callers.app.apiKey: write {env: NAME}',
  ],
  [GOOD.replace('    kind', '\tkind'), /lu61.yaml:3: Tabs/],
  [Buffer.from(`${GOOD}# caf\xe9\n`, 'latin1'), 'lu61.yaml:12: this is not UTF-8'],
])('fault %# names file, line, key and cause', async (content, message) => {
  await expect(load(content)).rejects.toThrow(message);
});

test('a missing file is named', async () => {
  await expect(loadConfig('nowhere.yaml')).rejects.toThrow('cannot read nowhere.yaml: no such file');
});

test('a secret comes from the environment or a file', () => {
  writeFileSync(path.join(scratch.path, 'secret'), 'from a file\r\n');
  process.env.LU61_TEST_SECRET = 'from the environment';
  expect(readSecret({ file: 'secret' }, scratch.path)).toBe('from a file');
  expect(readSecret({ env: 'LU61_TEST_SECRET' }, scratch.path)).toBe('from the environment');
  expect(() => readSecret({ env: 'LU61_TEST_UNSET' }, scratch.path)).toThrow('LU61_TEST_UNSET is not set');
});
