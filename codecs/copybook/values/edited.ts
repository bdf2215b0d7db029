// Numeric-edited pictures, such as $$,$$9.99CR. They are numbers in JSON, and edited on the way out.
import type { EditedStorage } from '../layout/field.js';
import { digitPositions, floatingSymbol } from '../layout/picture.js';
import { digitParser, DIGITS, NOT_A_NUMBER, presenter } from './digits.js';
import type { DataContext, Fault, Scalar } from './scalar.js';
import { textScalar } from './text.js';

const BAD_EDITING: Fault = { fault: 'does not match its edited picture' };

/** Makes the function that writes DIGITS as a MOVE to the picture would. */
function editor({ mask, digits, signs, blankWhenZero }: EditedStorage): (negative: boolean) => string {
  const positions = digitPositions(mask);
  const floating = floatingSymbol(mask);
  const fill = mask.includes('*') ? '*' : ' ';
  const suppressedFrom = floating === undefined ? mask.search(/[Z*]/) : mask.indexOf(floating);
  const shown = (symbol: string, at: number, negative: boolean): string => {
    if (symbol === '+') return negative ? '-' : '+';
    if (symbol === '-' || (at >= mask.length - 2 && /CR$|DB$/.test(mask))) return negative ? symbol : ' ';
    return symbol === 'B' ? ' ' : (signs[symbol] ?? symbol);
  };
  return (negative) => {
    if (!DIGITS.subarray(0, digits).some(Boolean) && (blankWhenZero || !mask.includes('9'))) {
      return mask.replace(/[VP]/g, '').replace(/./g, (symbol) => {
        return fill === '*' && symbol === '.' ? (signs[symbol] ?? symbol) : fill;
      });
    }
    let text = '';
    let next = 0;
    let suppressing = false;
    for (let at = 0; at < mask.length; at++) {
      const symbol = mask.charAt(at);
      const digit = positions[at] === '9' ? DIGITS[next++] : undefined;
      if (at === suppressedFrom && !/[9.V]/.test(mask.slice(0, at))) suppressing = true;
      if (suppressing && (digit || '9.V'.includes(symbol))) {
        suppressing = false;
        if (floating !== undefined) text = text.slice(0, -1) + shown(floating, 0, negative);
      }
      if ('VP'.includes(symbol)) continue;
      text += suppressing ? fill : (digit?.toString() ?? shown(symbol, at, negative));
    }
    return text;
  };
}

export function editedScalar(storage: EditedStorage, length: number, context: DataContext): Scalar {
  const type = storage.national ? 'national' : 'text';
  const characters = textScalar({ type, justified: false }, length, { page: context.page });
  const positions = digitPositions(storage.mask).replace(/[VP]/g, '');
  const { currencyByte } = storage;
  const currency = currencyByte !== undefined && { $: context.page.decode(Buffer.of(currencyByte)) };
  const signs = { ...storage.signs, ...currency };
  const edit = editor({ ...storage, signs });
  // A VALUE, or a move to the field's group, leaves zeros where editing would leave blanks.
  const editZeros = editor({ ...storage, signs, blankWhenZero: false });
  const present = presenter(storage);
  const parse = digitParser(storage, context);

  /** Fills DIGITS from edited text and returns whether it is negative; nothing if no value edits to it. */
  function deEdit(text: string): boolean | undefined {
    for (let at = 0, next = 0; at < positions.length; at++) {
      if (positions[at] === '9') DIGITS[next++] = Number(text[at]) || 0;
    }
    const negative = /-|CR|DB/.test(text);
    // Zeros where blanks belong, and the other way round, change no value.
    const plain = (edited: string): string =>
      edited.padEnd(positions.length).replace(/(?<=^[^1-9]*)0(?=.*\d)/g, ' ');
    if (plain(edit(negative)) === plain(text)) return negative;
    const isZeros = text === '0'.repeat(positions.length) && !/[^9]/.test(positions);
    return isZeros || plain(editZeros(negative)) === plain(text) ? negative : undefined;
  }

  return {
    read(bytes, at) {
      const text = characters.read(bytes, at);
      const negative = typeof text === 'string' ? deEdit(text) : undefined;
      return negative === undefined ? BAD_EDITING : present(negative);
    },
    write(bytes, at, value) {
      let negative = parse(value);
      if (
        negative === NOT_A_NUMBER &&
        typeof value === 'string' &&
        /\d/.test(value) &&
        value.length <= length
      ) {
        negative = deEdit(value.padStart(positions.length)) ?? negative;
      }
      return typeof negative === 'string' ? negative : characters.write(bytes, at, edit(negative));
    },
  };
}
