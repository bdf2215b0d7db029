import type { Line } from '../report.js';
import { securedLine } from '../secured.js';

export function measure(): Promise<Line[]> {
  return securedLine('LU6.1 service call with a JWT, the audit log and a new idempotency key', 0.4, true);
}
