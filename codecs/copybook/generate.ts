/**
 * Builds one function from source text, because V8 is several times faster with fixed keys than with keys in
 * variables. The text holds only our own code, numbers, and keys as JSON strings: all else is passed by `use`.
 */
export class Generator {
  readonly #values: unknown[] = [];
  readonly #lines: string[] = [];
  #variables = 0;

  /** The name by which the code can refer to a value. */
  use(value: unknown): string {
    return `use${this.#values.push(value) - 1}`;
  }

  /** Declares a variable. */
  variable(initial = 'undefined'): string {
    const name = `value${this.#variables++}`;
    this.add(`var ${name} = ${initial};`);
    return name;
  }

  add(line: string): void {
    this.#lines.push(line);
  }

  build<T>(parameters: string): T {
    const constants = this.#values.map((_, index) => `const use${index} = values[${index}];`);
    const source = ['"use strict";', ...constants, `return (${parameters}) => {`, ...this.#lines, '};'];
    // eslint-disable-next-line @typescript-eslint/no-implied-eval -- see the comment on the class
    return (new Function('values', source.join('\n')) as (values: unknown[]) => T)(this.#values);
  }
}

/** A key in an object literal. Only in brackets is `__proto__` a key like any other. */
export function literalKey(key: string): string {
  return key === '__proto__' ? '["__proto__"]' : JSON.stringify(key);
}

/** Reads an own property of `object`. */
export function ownProperty(object: string, key: string): string {
  const name = JSON.stringify(key);
  const read = `${object}[${name}]`;
  return key in Object.prototype ? `(Object.hasOwn(${object}, ${name}) ? ${read} : undefined)` : read;
}
