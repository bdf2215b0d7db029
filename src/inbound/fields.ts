import { z } from 'zod';
import { TRANSACTION_NAME } from './naming.js';

export const transactionName = z
  .string()
  .regex(TRANSACTION_NAME, 'expected a name of 1 to 64 letters, digits or any of @ # $ _ . -');

export const synclevels = z
  .array(z.literal([0, 1, 2]))
  .min(1)
  .optional();
