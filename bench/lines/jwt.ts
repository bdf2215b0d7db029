import type { Line } from '../report.js';
import { securedLine } from '../secured.js';

export function measure(): Promise<Line[]> {
  return securedLine('LU6.1 service call with an RS256 JWT and the audit log', 0.85, false);
}
