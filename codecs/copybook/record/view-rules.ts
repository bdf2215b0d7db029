import { CodecError } from '../../errors.js';
import {
  descendants,
  fieldsNamed,
  isNamed,
  nearest,
  type Field,
  type RecordLayout,
} from '../layout/field.js';
import { isInReach } from '../layout/references.js';
import { valueTest } from '../values/match.js';
import type { DataContext } from '../values/scalar.js';

/** Picks one view of a REDEFINES. The keys of `when` are values of `field`, or names of its level 88s. */
export interface ViewRule {
  field: string;
  when: Readonly<Record<string, string>>;
  otherwise?: string;
}

/** A rule, with its views given as indexes into the area's. */
export interface Pick {
  selector: Field;
  cases: [value: string, view: number][];
  otherwise: number;
}

export const NO_VIEW = -1;

/** An unnamed view goes by any field in it. */
function goesBy(view: Field, path: string): boolean {
  return (view.name === undefined ? descendants(view) : [view]).some((field) => isNamed(field, path));
}

export function pickFor(views: Field[], rules: readonly ViewRule[], layout: RecordLayout): Pick | undefined {
  const find = (path: string): number => views.findIndex((view) => goesBy(view, path));
  const [rule, second] = rules.filter(({ when }) => Object.values(when).some((path) => find(path) >= 0));
  const [first] = views;
  if (!rule || !first) return undefined;
  const refuse = (cause: string): Error =>
    new CodecError(`cannot pick a view: ${cause}`, { field: rule.field });
  if (second) throw refuse(`${second.field} picks among the same views`);
  const indexOf = (path: string): number => {
    if (find(path) < 0) throw refuse(`${path} is not a view of ${first.name ?? 'FILLER'}`);
    return find(path);
  };

  const named = nearest(fieldsNamed(layout, rule.field), first);
  const [selector] = named;
  if (!selector) throw refuse(`${layout.name} has no such field`);
  if (named.some(({ offset }) => offset !== selector.offset))
    throw refuse('more than one field has this name');
  if (!isInReach(selector, first)) throw refuse('it is in a table that the views are not in');
  const moves = ({ occurs, offset }: Field): boolean =>
    occurs?.dependingOn !== undefined && offset >= first.offset && offset < selector.offset;
  if (descendants(layout.root).some(moves))
    throw refuse('it comes after both the views and a variable table');
  return {
    selector,
    cases: Object.entries(rule.when).map(([value, path]) => [value, indexOf(path)]),
    otherwise: rule.otherwise === undefined ? NO_VIEW : indexOf(rule.otherwise),
  };
}

/** Makes the function that gives the view for a selector at a place. */
export function chooser(pick: Pick, context: DataContext): (bytes: Buffer, at: number) => number {
  const cases = pick.cases.map(([value, view]) => ({ test: valueTest(pick.selector, value, context), view }));
  return (bytes, at) => cases.find(({ test }) => test(bytes, at))?.view ?? pick.otherwise;
}
