import { GatewayError, messageOf } from './errors.js';

const REASONS: Readonly<Record<string, string>> = {
  ENOENT: 'no such file',
  EACCES: 'permission denied',
  EISDIR: 'it is a directory',
};

/** A file that the user named cannot be read. */
export function fileError(file: string, cause: unknown): GatewayError {
  const why = REASONS[(cause as NodeJS.ErrnoException).code ?? ''] ?? messageOf(cause);
  return new GatewayError('bad-input', `cannot read ${file}: ${why}`, { cause });
}
