/**
 * `{ ...base, ...more }`, for code that runs on every call. In Node 20 a literal that begins with a spread and adds a
 * key gets a new hidden class each time, which slows both it and every reader of the result.
 */
export function copyWith<Base extends object, More extends object>(base: Base, more: More): Base & More {
  return Object.assign({}, base, more);
}
