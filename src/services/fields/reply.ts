// Turns the codec's JSON for one record into the caller's.
import { Generator, literalKey, ownProperty } from '../../../codecs/copybook/generate.js';
import { CodecError } from '../../../codecs/errors.js';
import type { HostValue } from './conversions.js';
import { Refusal } from './faults.js';
import { pathTo } from './request.js';
import type { ObjectShape, Shape } from './shape.js';

type Present = (value: unknown) => unknown;

function changes(shape: Shape): boolean {
  if (shape.kind === 'value') return shape.conversion !== undefined;
  if (shape.kind === 'list') return changes(shape.element);
  return shape.properties.some(({ key, shape }) => key === undefined || changes(shape));
}

function literal({ properties }: ObjectShape, path: string, code: Generator): string {
  const members = properties.map(({ name, key, shape }) => {
    const inner = pathTo(path, name);
    if (key === undefined) return `${literalKey(name)}: ${literal(shape as ObjectShape, inner, code)}`;
    const present = presenter(shape, inner);
    const value = ownProperty('object', key);
    return `${literalKey(name)}: ${present ? `${value} == null ? ${value} : ${code.use(present)}(${value})` : value}`;
  });
  return `{ ${members.join(', ')} }`;
}

/** Nothing if the codec's JSON is the caller's already. */
export function presenter(shape: Shape, path = ''): Present | undefined {
  if (!changes(shape)) return undefined;
  if (shape.kind === 'value') {
    return (value) => {
      const shown = shape.conversion?.fromHost(value as HostValue);
      if (!(shown instanceof Refusal)) return shown;
      if (shape.isGuess) return null;
      throw new CodecError(shown.reason, { field: path });
    };
  }
  if (shape.kind === 'list') {
    const present = presenter(shape.element, path) as Present;
    return (entries) => (entries as unknown[]).map((entry) => (entry === null ? null : present(entry)));
  }
  const code = new Generator();
  code.add(`return ${literal(shape, path, code)};`);
  return code.build('object');
}
