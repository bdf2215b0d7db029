import { declarationOf } from '../../../codecs/copybook/describe/schema.js';
import type { Field, RecordLayout } from '../../../codecs/copybook/index.js';
import { descendants, isFixedPoint, lineage } from '../../../codecs/copybook/layout/field.js';

function fieldsOf({ root, renames }: RecordLayout): Field[] {
  return [...descendants(root), ...renames];
}

function nameOf({ name = 'FILLER' }: Field): string {
  return name;
}

function describeField(field: Field): object {
  const { level, offset, length, picture, storage, occurs, redefines, conditions } = field;
  return {
    level,
    name: nameOf(field),
    path: lineage(field).slice(0, -1).reverse().map(nameOf).join('.'),
    offset,
    length,
    type: storage?.type ?? 'group',
    picture,
    ...(isFixedPoint(storage) && { digits: storage.digits, scale: storage.scale, signed: storage.signed }),
    occurs: occurs && { min: occurs.min, max: occurs.max, dependingOn: occurs.dependingOn },
    redefines: redefines && nameOf(redefines),
    conditions: conditions.length > 0 ? conditions.map(({ name }) => name) : undefined,
  };
}

export function layoutJson(layouts: readonly RecordLayout[]): object {
  return {
    records: layouts.map((layout) => ({
      name: layout.name,
      maxLength: layout.maxLength,
      fields: fieldsOf(layout).map(describeField),
    })),
  };
}

function clausesOf(field: Field): string {
  const { occurs, redefines } = field;
  const count = occurs?.dependingOn
    ? `${occurs.min} TO ${occurs.max} DEPENDING ON ${occurs.dependingOn}`
    : occurs?.max;
  return [declarationOf(field), count && `OCCURS ${count}`, redefines && `REDEFINES ${nameOf(redefines)}`]
    .filter(Boolean)
    .join(' ');
}

export function layoutTable(layout: RecordLayout): string {
  const rows = fieldsOf(layout).map((field) => ({
    field,
    label: `${'  '.repeat(lineage(field).length - 2)}${String(field.level).padStart(2, '0')} ${nameOf(field)}`,
  }));
  const width = rows.reduce((widest, { label }) => Math.max(widest, label.length), 0);
  const line = (offset: string, length: string, label: string, clauses: string): string =>
    `${offset.padStart(8)}${length.padStart(8)}  ${label.padEnd(width)}  ${clauses}`.trimEnd();
  return [
    `${layout.name}: ${layout.maxLength} bytes`,
    line('Offset', 'Length', 'Field', ''),
    ...rows.map(({ field, label }) => line(`${field.offset}`, `${field.length}`, label, clausesOf(field))),
  ].join('\n');
}
