import { createHash } from 'node:crypto';
import { readFileSync, statSync } from 'node:fs';
import path from 'node:path';
import { z } from 'zod';
import type { TlsSettings } from '../core/env.js';
import { GatewayError } from '../core/errors.js';
import { fileError } from '../core/file-error.js';

/** Nothing is expanded, so a placeholder would otherwise become the secret itself. */
const literal = z
  .string()
  .min(1)
  .refine((text) => !/^\$\{.*\}$/.test(text), 'write {env: NAME} to take it from the environment');

export const secret = z.union(
  [literal, z.strictObject({ env: z.string() }), z.strictObject({ file: z.string() })],
  { error: 'expected text (in quotes, if it looks like a number), {env: NAME} or {file: PATH}' },
);

export type Secret = z.output<typeof secret>;

export function readText(file: string, baseDirectory: string): string {
  try {
    return readFileSync(path.resolve(baseDirectory, file), 'utf8').replace(/^\uFEFF/, '');
  } catch (cause) {
    throw fileError(file, cause);
  }
}

export function readSecret(value: Secret, baseDirectory: string): string {
  if (typeof value === 'string') return value;
  const text =
    'file' in value ? readText(value.file, baseDirectory).replace(/\r?\n$/, '') : process.env[value.env];
  if (text) return text;
  const why = 'file' in value ? `${value.file} is empty` : `the environment variable ${value.env} is not set`;
  throw new GatewayError('bad-input', why);
}

export const tlsFiles = z.strictObject({
  ca: z.string().optional().describe('PEM file of the authorities to trust'),
  cert: z.string().optional().describe('PEM file of our own certificate'),
  key: z.string().optional().describe('PEM file of its private key'),
  servername: z
    .string()
    .optional()
    .describe("The name in the partner's certificate, if it is not its host name"),
});

/** A certificate or a key. For an encrypted key, OpenSSL would give only a code. */
export function readPem(file: string, baseDirectory: string): string {
  const text = readText(file, baseDirectory);
  if (!/^(?:-----BEGIN ENCRYPTED |Proc-Type: *4,ENCRYPTED)/m.test(text)) return text;
  throw new GatewayError(
    'bad-input',
    `the key in ${file} is encrypted. Remove its passphrase: openssl pkey -in ${file} -out NEW`,
  );
}

export function readTls(files: z.output<typeof tlsFiles>, baseDirectory: string): TlsSettings {
  const read = (file?: string): string | undefined => file && readPem(file, baseDirectory);
  return { ca: read(files.ca), cert: read(files.cert), key: read(files.key), servername: files.servername };
}

/** For a `tls` that is false, true or the files. */
export function readOptionalTls(
  tls: boolean | z.output<typeof tlsFiles>,
  baseDirectory: string,
): TlsSettings | undefined {
  return tls === false ? undefined : readTls(tls === true ? {} : tls, baseDirectory);
}

/** Empty for a file that cannot be read, which is for its user to report, and for a pipe, which can be read once. */
function digestOf(file: string): string {
  try {
    return statSync(file).isFile() ? createHash('sha256').update(readFileSync(file)).digest('hex') : '';
  } catch {
    return '';
  }
}

/** By key, for each `{file: PATH}` and each file of a `tls` among the settings. */
export function fileDigests(settings: object, baseDirectory: string): Record<string, string> {
  const digests: Record<string, string> = {};
  const visit = (value: unknown, key: string): void => {
    if (typeof value === 'string' && /\.(file|tls\.(ca|cert|key))$/.test(key))
      digests[key.replace(/\.file$/, '')] = digestOf(path.resolve(baseDirectory, value));
    if (typeof value !== 'object' || value === null) return;
    for (const [name, member] of Object.entries(value)) visit(member, key ? `${key}.${name}` : name);
  };
  visit(settings, '');
  return digests;
}
