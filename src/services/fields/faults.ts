import { GatewayError } from '../../core/errors.js';

/** One bad field, by the caller's name for it. The request as a whole has the empty name. */
export interface FieldFault {
  field: string;
  detail: string;
}

/** A table of a million bad entries must not become a million errors. */
export const MOST_FAULTS = 100;

/** Why a value cannot be converted. */
export class Refusal {
  constructor(readonly reason: string) {}
}

export function badFields(all: readonly FieldFault[]): GatewayError {
  const errors = all.slice(0, MOST_FAULTS);
  const message = errors.map(({ field, detail }) => `${field || 'the request'}: ${detail}`).join('; ');
  return new GatewayError('bad-input', message, { field: errors[0]?.field || undefined, extra: { errors } });
}
