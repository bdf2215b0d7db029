import type { Dice } from '../support/dice.js';

export interface Target {
  samples: Buffer[];
  /** Of a text format. */
  words?: string[];
  /** How many ordinary inputs one of these is worth. */
  cost?: number;
  run(input: Buffer, dice: Dice): unknown;
}
