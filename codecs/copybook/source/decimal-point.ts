// Whether the comma is the decimal point, in a copybook that leaves DECIMAL-POINT IS COMMA to its program.
import type { Inference } from '../layout/field.js';
import { digitPositions, PERIOD_GROUPS, swapSeparators } from '../layout/picture.js';
import type { Token } from './tokens.js';

/** Several periods, or a period before the comma. */
const PERIOD_IS_NO_POINT = /\.9[^.]*\.9|\.999,9/;
/** A lone comma before other than three digits. It is valid as an insertion too, but seldom meant so. */
const COMMA_IS_NO_GROUP = /^[^,.]*9,(?:99?|9{4,})(?:B*(?:[+-]|CR|DB))?$/;

function punctuatedPictures(entries: readonly Token[][]): string[] {
  const pictures = entries.flatMap((tokens) => {
    const opens = (at: number): boolean => /^PIC(?:TURE)?$/.test(tokens[at]?.text ?? '');
    return tokens.filter((_token, at) => opens(at - 1) || (opens(at - 2) && tokens[at - 1]?.text === 'IS'));
  });
  return [...new Set(pictures.map(({ text }) => text))].filter(
    (text) => /[.,]/.test(text) && !/[XE]/.test(text),
  );
}

/** Four of a symbol tell as much as any more would. */
function maskOf(picture: string): string {
  return picture.replace(/(.)\((\d+)\)/g, (_run, symbol: string, count: string) =>
    symbol.repeat(Math.min(Number(count), 4)),
  );
}

function needsComma(picture: string): boolean {
  const mask = maskOf(picture);
  return PERIOD_GROUPS.test(mask) || PERIOD_IS_NO_POINT.test(digitPositions(mask));
}

function suggestsComma(picture: string): boolean {
  return COMMA_IS_NO_GROUP.test(digitPositions(maskOf(picture)));
}

/** The numbers of VALUE clauses. Not a level 88's comma, which may part two values. */
function valuesIn(entries: readonly Token[][]): string[] {
  return entries.flatMap((tokens) => {
    const at = tokens.findIndex(({ kind, text }) => kind === 'word' && /^VALUES?$/.test(text));
    const words = at < 0 ? [] : tokens.slice(at + 1, at + 3).filter(({ kind }) => kind === 'word');
    const number = words.find(({ text }) => /^[+-]?\d*[.,]\d+$/.test(text))?.text;
    return number === undefined || (tokens[0]?.text === '88' && number.includes(',')) ? [] : number;
  });
}

export interface DecimalPoint {
  decimalComma: boolean;
  /** What to say of one record. Nothing if it reads the same either way. */
  inferenceFor(entries: readonly Token[][]): Inference | undefined;
}

export function inferDecimalPoint(entries: readonly Token[][]): DecimalPoint {
  const pictures = punctuatedPictures(entries);
  const values = valuesIn(entries);
  const evidence = (swap: (text: string) => string): { proof?: string; hint?: string } => {
    const value = values.find((each) => swap(each).includes(','));
    const proof = pictures.find((each) => needsComma(swap(each)));
    const hint = pictures.find((each) => suggestsComma(swap(each)));
    return { proof: value ? `VALUE ${value}` : proof && `PIC ${proof}`, hint: hint && `PIC ${hint}` };
  };
  const comma = evidence((text) => text);
  const period = evidence(swapSeparators);
  const isProved = comma.proof?.startsWith('VALUE') && !period.proof;
  const decimalComma = Boolean(isProved || ((comma.proof ?? comma.hint) && !(period.proof ?? period.hint)));
  const [winner, loser] = decimalComma ? [comma, period] : [period, comma];
  const shownBy = winner.proof ?? winner.hint;
  // A period before two digits is too usual to doubt.
  const isSure = decimalComma ? winner.proof : shownBy && !(loser.proof ?? loser.hint);
  const text = `the decimal point is the ${decimalComma ? 'comma' : 'period'}`;
  return {
    decimalComma,
    inferenceFor(own) {
      const [picture] = punctuatedPictures(own);
      if (picture === undefined) return undefined;
      const doubt = `${text}, but nothing proves it, and PIC ${picture} depends on it. Set decimalComma: true or decimalComma: false`;
      return {
        setting: 'decimalComma',
        text: shownBy ? `${text}, as in ${shownBy}` : text,
        doubt: isSure ? undefined : doubt,
      };
    },
  };
}
