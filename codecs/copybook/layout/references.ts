// Clauses that name another field.
import { CopybookError } from '../error.js';
import type { Entry } from '../source/entry.js';
import { descendants, extent, fieldsNamed, isFixedPoint, lineage, nearest, type Field } from './field.js';

/** CICS declares it in every program. */
const COMMAREA_LENGTH = 'EIBCALEN';

/** Whether `user` can tell which occurrence of `field` is meant: every table around it is around both. */
export function isInReach(field: Field, user: Field): boolean {
  const shared = lineage(user).slice(1);
  return lineage(field).every((group) => !group.occurs || shared.includes(group));
}

export function resolveCounters(root: Field, source: { declares(name: string): boolean }): void {
  const fields = descendants(root);
  const byName = new Map<string, Field[]>();
  for (const table of fields) {
    const path = table.occurs?.dependingOn;
    if (!table.occurs || path === undefined) continue;
    const refuse = (cause: string): Error => new CopybookError(table.place, `DEPENDING ON ${path} ${cause}`);
    const named = byName.get(path) ?? fieldsNamed({ root, renames: [] }, path);
    byName.set(path, named);
    const [counter, another] = nearest(named, table);
    if (!counter) {
      if (path === COMMAREA_LENGTH || source.declares(path.replace(/.*\./, ''))) continue;
      throw refuse(
        'names no field. If the program declares it, add it as a level 77 at the end of the copybook',
      );
    }
    if (another) throw refuse('names more than one field');
    if (!isFixedPoint(counter.storage) || counter.storage.scale !== 0) throw refuse('is not a whole number');
    if (!isInReach(counter, table)) throw refuse('is itself in a table');
    if (counter.offset >= table.offset) throw refuse('comes after its table, so it cannot be found');
    table.occurs.counter = counter;
  }
}

export function resolveRenames(root: Field, entries: readonly Entry[]): Field[] {
  return entries.flatMap(({ renames, name, level, place }) => {
    const [from, to] = (renames ?? []).map((path) => {
      const [field, another] = fieldsNamed({ root, renames: [] }, path);
      if (field && !another) return field;
      if (path === root.name) return root;
      throw new CopybookError(place, `RENAMES ${path} names ${field ? 'more than one' : 'no'} field`);
    });
    if (!from) return [];
    const length = (to ?? from).offset + extent(to ?? from) - from.offset;
    if (length <= 0) throw new CopybookError(place, 'RENAMES has its fields in the wrong order');
    const { storage, picture } = to || from.occurs ? ({} as Partial<Field>) : from;
    const { offset } = from;
    return [
      { name, level, place, offset, length, storage, picture, conditions: [], children: [], parent: root },
    ];
  });
}
