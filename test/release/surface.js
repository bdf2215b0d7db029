// A surface maps the path of each public thing to the words that describe it: its kinds and literal values,
// `in` if users supply it, `out` if they are given it, and `required`.

export class Surface {
  #words = new Map();

  add(path, ...words) {
    this.#words.set(path, new Set([...(this.#words.get(path) ?? []), ...words.filter(Boolean)]));
  }

  toJSON() {
    const paths = [...this.#words.keys()].sort();
    return Object.fromEntries(paths.map((path) => [path, [...this.#words.get(path)].sort().join(' ')]));
  }
}

/** A word has no blank in it. */
export const literal = (value) => JSON.stringify(value).replaceAll(' ', '\\u0020');

const LAST_STEP = /(\.[^.(]*|\(\d+\))$/;
const WIDER = { integer: 'number', Buffer: 'Uint8Array', true: 'boolean', false: 'boolean' };
const ABSENT = ['null', 'undefined'];

function widerThan(word) {
  if (word.startsWith('"')) return 'string';
  return /^-?\d/.test(word) ? 'number' : WIDER[word];
}

function faultsOf(before, now) {
  const faults = [];
  const [supplied, given] = [before.includes('in'), before.includes('out')];
  const takes = (word) => now.includes('any') || now.includes(widerThan(word));
  for (const word of before) {
    if (now.includes(word) || ['in', 'out', 'any', 'required'].includes(word)) continue;
    if (supplied ? !takes(word) : !ABSENT.includes(word)) faults.push(`has lost ${word}`);
  }
  const [wasRequired, isRequired] = [before.includes('required'), now.includes('required')];
  if (supplied && isRequired && !wasRequired) faults.push('is now required');
  if (given && wasRequired && !isRequired) faults.push('is now optional');
  if (given && !before.includes('any')) {
    const gained = ABSENT.filter((word) => now.includes(word) && !before.includes(word));
    faults.push(...gained.map((word) => `can now be ${word}`));
  }
  return faults;
}

/** What a user of the surface `released` would find broken in `today`. Additions and wider types are not. */
export function breaks(released, today) {
  const found = [];
  const words = (text = '') => text.split(' ');
  for (const [path, before] of Object.entries(released)) {
    if (!(path in today)) found.push(`${path} is gone`);
    else found.push(...faultsOf(words(before), words(today[path])).map((fault) => `${path} ${fault}`));
  }
  for (const [path, now] of Object.entries(today)) {
    if (path in released || !words(now).includes('in') || !words(now).includes('required')) continue;
    const parent = words(released[path.replace(LAST_STEP, '')]);
    const known = path.endsWith(')') ? parent.includes('function') : parent.includes('object');
    if (known) found.push(`${path} is new and required`);
  }
  return found;
}
