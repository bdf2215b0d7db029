import { writeFileSync } from 'node:fs';
import path from 'node:path';
import { afterAll } from 'vitest';
import { z } from 'zod';
import { codePage } from '../../../codecs/ebcdic/index.js';
import { HOSTS } from '../../../src/protocols/hosts.js';
import { loadMapping, mappingSettings } from '../../../src/services/mapping/index.js';
import { scratchDirectory } from '../../support/files.js';

const page = codePage(37);
const scratch = scratchDirectory();
afterAll(scratch.remove);
let files = 0;

/** Writes a copybook and returns its name. */
export function file(text: string, name = `book${++files}.cpy`) {
  writeFileSync(path.join(scratch.path, name), text);
  return name;
}

export function shape(settings: object, transaction = 'IVTNO', kind: 'ims' | 'cics' = 'ims') {
  const parsed = z.strictObject(mappingSettings).parse(settings);
  return loadMapping(parsed, { baseDirectory: scratch.path, page, transaction, rules: HOSTS[kind] });
}

export const records = (...texts: string[]) => texts.map((text) => page.encode(text));
export const texts = (all: Buffer[]) => all.map((record) => page.decode(record));

export function reply(service: ReturnType<typeof shape>, ...segments: string[]) {
  const { status, json } = service.decodeReply(records(...segments));
  return { status, body: JSON.parse(json) };
}
