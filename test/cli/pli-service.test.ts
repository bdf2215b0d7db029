import { readFileSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { codePage } from '../../codecs/ebcdic/index.js';
import { readPem } from '../../src/config/secrets.js';
import { loadConfig } from '../../src/gateway/config/load.js';
import { conversionOf } from '../../src/inbound/bridges/conversion.js';
import { readCanned } from '../../src/simulator/programs/canned.js';
import { lu61, scratchDirectory, startLu61 } from '../support/cli.js';

const scratch = scratchDirectory();
afterAll(scratch.remove);

function file(name: string, content: string) {
  writeFileSync(path.join(scratch.path, name), content);
  return path.join(scratch.path, name);
}

const SYSTEMS = 'systems:\n  IMSA: { kind: ims, protocol: lu61, address: "127.0.0.1:2065", netname: IMSA }\n';
file('HEAD.inc', ' 2 LL FIXED BIN(31), 2 ZZ FIXED BIN(15),');
const reply = file('out.inc', ' DCL 1 OUT, %INCLUDE HEAD;\n 2 NAME CHAR(3) VAR, 2 N FIXED BIN(31) INIT(7);');

test('add service takes PL/I, and the call works against its canned reply', async () => {
  const config = file('lu61.yaml', SYSTEMS);
  const request = file('in.inc', ' DCL 1 IN, %INCLUDE HEAD;\n 2 TRANCODE CHAR(9), 2 KEY CHAR(2);');
  const layouts = ['--request', request, '--reply', reply, '--alignment', 'unaligned'];
  const added = lu61(['add', 'service', 'stock', '--transaction', 'STOCK', ...layouts, '--config', config]);
  expect(added.stdout).toContain('LL and ZZ are LL, ZZ; the transaction code goes in TRANCODE');
  const canned = path.join(scratch.path, 'canned.yaml');
  writeFileSync(canned, readFileSync(canned, 'utf8').replace('- json:', '- when: ^ {3}K1$\n        json:'));
  const server = await startLu61(['serve', '--simulate', '--config', config]);
  try {
    const response = await fetch(`${server.ready.url}/v1/services/stock`, {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body: '{"KEY":"K1"}',
    });
    expect(await response.json()).toEqual({ NAME: '', N: 7 });
  } finally {
    await server.stop();
  }
}, 120_000);

test('check says what is in doubt about the layout of a back end', () => {
  file('part.inc', ' 2 A FIXED BIN(31), 2 B CHAR(1), 2 C FIXED BIN(31),');
  const config = file(
    'back.yaml',
    `${SYSTEMS}backends:\n  BACK: { url: "http://127.0.0.1:1/", request: part.inc }`,
  );
  expect(lu61(['check', config]).stderr).toMatch(/backends\.BACK, PART: .* Set alignment: unaligned/);
});

test('a bridge converts the text of a varying string, and not its length', () => {
  const context = { baseDirectory: scratch.path, segments: true };
  const convert = conversionOf(
    { copybook: reply, alignment: 'unaligned' },
    codePage(37),
    codePage(273),
    context,
  );
  expect(convert?.(Buffer.from('00016340400000007c', 'hex')).toString('hex')).toBe('00014a40400000007c');
});

test('a missing system, an empty canned file and an encrypted key are named as the cause', async () => {
  await expect(loadConfig(file('bad.yaml', `${SYSTEMS}services:\n  a: { transaction: A }`))).rejects.toThrow(
    'services.a.system: this is required',
  );
  await expect(readCanned(file('empty.yaml', '# nothing\n'))).rejects.toThrow('empty.yaml is empty');
  expect(() => readPem(file('key.pem', '-----BEGIN ENCRYPTED PRIVATE KEY-----\n'), '.')).toThrow(
    'is encrypted',
  );
});
