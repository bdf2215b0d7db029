// A PL/I picture to its storage.
import { quoted } from '../../source-text.js';
import { CopybookError, type Place } from '../error.js';
import type { Storage } from '../layout/field.js';
import { LIMITS } from '../limits.js';
import { DRIFTING, positionsOf } from '../values/picture.js';

const TEXT: Storage = { type: 'text', justified: false };
const LONGEST = 32767;
/** Signs and currency stand at the ends, and zeros are suppressed only before the digits that always show. */
const NUMERIC = /^[S+$£¥€¤,./BV-]*(?:[Z,./BV]*|[*,./BV]*)[9YTIR,./BV]*[S+$£¥€¤B-]*(?:cr|db)?B*$/;

export function pictureStorage(picture: string, place: Place): { storage: Storage; length: number } {
  const refuse = (cause = 'is not valid'): Error =>
    new CopybookError(place, `the picture ${quoted(picture)} ${cause}`);
  const [, body = '', factor = '0'] =
    /^(.*?)(?:F\(([+-]?\d+)\))?$/s.exec(picture.replaceAll(' ', '').toUpperCase()) ?? [];
  let total = 0;
  const written = body.replace(/\((\d+)\)(.)/g, (_all, count: string, symbol: string) => {
    if ((total += Number(count)) > LONGEST) throw refuse(`is over the limit of ${LONGEST} characters`);
    return symbol.repeat(Number(count));
  });
  if (/[AX]/.test(written)) {
    if (/[^AX9]/.test(written)) throw refuse();
    return { storage: TEXT, length: written.length };
  }
  if (written.length > LIMITS.pictureLength) throw refuse(`is over the limit of ${LIMITS.digits} digits`);
  // Floating point in characters is text, as it is in COBOL.
  if (/^[9VZ*YTIRS+.,/B-]+[EK][9Z*YTIRS+-]+$/.test(written)) {
    return { storage: TEXT, length: written.replace(/[VK]/g, '').length };
  }
  const mask = written.replace('CR', 'cr').replace('DB', 'db');
  const drifting = DRIFTING.exec(mask)?.[1] ?? '';
  const signs = [...mask].filter((symbol) => 'S+-TIRcd'.includes(symbol));
  const hasOneSign = signs.length <= 1 || signs.every((symbol) => symbol === drifting);
  const driftsAlone = drifting === '' || !/[Z*]/.test(mask);
  if (!hasOneSign || !driftsAlone || /V.*V/.test(mask) || !NUMERIC.test(mask)) throw refuse();
  const positions = positionsOf(mask);
  const digitsFrom = (at: number): number => positions.slice(at).filter(({ isDigit }) => isDigit).length;
  const digits = digitsFrom(0);
  const scale = (mask.includes('V') ? digitsFrom(mask.indexOf('V')) : 0) - Number(factor);
  if (digits === 0) throw refuse('has no digits');
  if (Math.max(digits, scale, digits - scale) > LIMITS.digits) {
    throw refuse(`is over the limit of ${LIMITS.digits} digits`);
  }
  const point = { digits, scale, signed: signs.length > 0 };
  const plain = mask.replace('V', '');
  const storage: Storage = /^(?:[ST]9*|9+[ST]?)$/.test(plain)
    ? { ...point, type: 'zoned', leading: /^[ST]/.test(plain), separate: plain.includes('S') }
    : { ...point, type: 'picture', mask };
  return { storage, length: positions.length };
}
