import { InvalidArgumentError } from 'commander';

/** Makes the parser of an option that takes a whole number in this range. */
export function wholeNumber(least: number, most: number): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
    throw new InvalidArgumentError(`It must be a whole number from ${least} to ${most}.`);
  };
}

export const milliseconds = wholeNumber(1, 999_999_999);
