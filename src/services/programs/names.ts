// The names of CICS resources, as settings and requests give them.
import { z } from 'zod';

/** CICS keeps the case of these names. */
function exactName(most: number): z.ZodString {
  return z
    .string()
    .regex(
      new RegExp(`^[\\w$@#/%&?!:|"=,;<>.-]{1,${most}}$`),
      `expected a name of 1 to ${most} letters, digits or any of $ @ # / % & ? ! : | " = , ; < > . - _`,
    );
}

export const longName = exactName(16);
export const shortName = exactName(4);
export const containerType = z.enum(['bit', 'char']);
