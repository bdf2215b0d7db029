// The files behind `--imsconnect` and `--racf`: how the simulator's IMS Connect port and its RACF are set up.
import { readFileSync } from 'node:fs';
import path from 'node:path';
import { z } from 'zod';
import { fileError } from '../core/file-error.js';
import { choice, hostName, milliseconds } from '../config/fields.js';
import { readTls } from '../config/secrets.js';
import { parseYaml } from '../config/yaml-file.js';
import { examine } from '../config/validate.js';
import { TICKET_KEYS } from '../protocols/racf/settings.js';
import type { ListenerSettings } from '../simulator/imsconnect/index.js';
import type { RacfSettings } from '../simulator/racf.js';

const names = z.array(hostName).optional();

const user = z.strictObject({
  password: z.string().min(1).max(8).optional(),
  groups: names,
  transactions: names,
  queues: names,
  status: choice(['expired', 'revoked']).optional(),
});

const schema = z
  .strictObject({
    datastore: hostName,
    maxSize: z.int().min(88),
    timeout: milliseconds.min(1),
    idleTimeout: milliseconds.min(1),
    ackTimeout: milliseconds.min(1),
    protocolLevel: z.literal([0, 2, 3]),
    users: z.record(hostName, user),
    tls: z.strictObject({ cert: z.string(), key: z.string(), ca: z.string().optional() }),
  })
  .partial();

const ticketKey = (kind: keyof typeof TICKET_KEYS): z.ZodString =>
  z.string().regex(TICKET_KEYS[kind].form, `expected ${TICKET_KEYS[kind].expected}`);

const racf = z
  .strictObject({
    keys: z.strictObject({ enhanced: ticketKey('enhanced'), legacy: ticketKey('legacy') }).partial(),
    replay: choice(['protected', 'allowed']),
    revoked: z.array(hostName),
    attachsec: choice(['identify', 'verify']),
  })
  .partial();

function read<Value>(file: string, form: z.ZodType<Value>): Value {
  let bytes: Buffer;
  try {
    bytes = readFileSync(file);
  } catch (cause) {
    throw fileError(file, cause);
  }
  const yaml = parseYaml(bytes, file);
  const result = examine(form, yaml.value ?? {});
  if ('fault' in result) throw yaml.locate(result.fault);
  return result.value;
}

export const readRacfFile = (file: string): RacfSettings => read(file, racf);

export function readImsConnectFile(file: string): Partial<ListenerSettings> {
  const { tls, ...settings } = read(file, schema);
  if (!tls) return settings;
  return {
    ...settings,
    tls: { ...readTls(tls, path.dirname(file)), requireClientCertificate: tls.ca !== undefined },
  };
}
