import { declarationOf } from '../../../codecs/copybook/describe/schema.js';
import type { Field, RecordLayout } from '../../../codecs/copybook/index.js';
import {
  descendants,
  extent,
  isFixedPoint,
  lineage,
  type Inference,
} from '../../../codecs/copybook/layout/field.js';
import { imsHeader } from '../../services/mapping/ims-header.js';
import { withFlags } from './source-options.js';

interface Padding {
  offset: number;
  length: number;
}

function fieldsOf({ root, renames }: RecordLayout): Field[] {
  return [...descendants(root).filter(({ isDimension }) => !isDimension), ...renames];
}

function nameOf({ name = 'FILLER' }: Field): string {
  return name;
}

/** The groups around a field, outermost first. A dimension of an array is not one. */
function groupsOf(field: Field): Field[] {
  return lineage(field)
    .slice(1, -1)
    .filter(({ isDimension }) => !isDimension)
    .reverse();
}

/** A group's fields in order, with the bytes that none of them takes. */
function contentsOf(group: Field): (Field | Padding)[] {
  const contents: (Field | Padding)[] = [];
  let end = group.offset;
  const padTo = (offset: number): void => {
    if (offset > end) contents.push({ offset: end, length: offset - end });
  };
  for (const child of group.children) {
    padTo(child.offset);
    if (!child.isDimension) contents.push(child);
    for (const inner of contentsOf(child)) contents.push(inner);
    end = Math.max(end, child.offset + extent(child));
  }
  if (!group.storage && group.occurs?.extent === undefined) padTo(group.offset + group.length);
  return contents;
}

/** With what a service of IMS would take for its header, if there seems to be one. */
export function inferencesOf(layout: RecordLayout): Inference[] {
  const { prefix, codeLength, inferences } = imsHeader(layout, { code: '' });
  const header = prefix + codeLength > 0 || inferences.some(({ doubt }) => doubt) ? inferences : [];
  const forIms = header.map(({ setting, text, doubt }) => ({
    setting,
    text: `for IMS, ${text}`,
    doubt: doubt && `for IMS, ${doubt}`,
  }));
  return [...(layout.inferences ?? []), ...forIms];
}

function dimensionsOf({ occurs, parent }: Field): number[] | undefined {
  const outer = parent?.isDimension ? dimensionsOf(parent) : undefined;
  return occurs && !occurs.isString ? [...(outer ?? []), occurs.max] : outer;
}

function describeField(field: Field): object {
  const { level, offset, length, picture, storage, occurs, redefines, conditions } = field;
  return {
    level,
    name: nameOf(field),
    path: [...groupsOf(field), field].map(nameOf).join('.'),
    offset,
    length,
    type: storage?.type ?? 'group',
    picture,
    declaration: field.declaration,
    ...(storage?.type === 'bits' && { bitOffset: storage.skip, bits: storage.bits }),
    dimensions: field.declaration === undefined ? undefined : dimensionsOf(field),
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
      language: layout.language ?? 'COBOL',
      fields: fieldsOf(layout).map(describeField),
      padding: contentsOf(layout.root).filter((each) => !('level' in each)),
      inferred: inferencesOf(layout),
    })),
  };
}

function clausesOf(field: Field): string {
  const { occurs, redefines, declaration, storage } = field;
  if (storage?.type === 'bits' && storage.skip > 0)
    return `${declaration}, after ${storage.skip} of the byte's bits`;
  if (declaration !== undefined) return declaration;
  const count = occurs?.dependingOn
    ? `${occurs.min} TO ${occurs.max} DEPENDING ON ${occurs.dependingOn}`
    : occurs?.max;
  return [declarationOf(field), count && `OCCURS ${count}`, redefines && `REDEFINES ${nameOf(redefines)}`]
    .filter(Boolean)
    .join(' ');
}

export function layoutTable(layout: RecordLayout): string {
  const rows = contentsOf(layout.root)
    .concat(layout.renames)
    .map((field) => {
      if (!('level' in field)) return { field, label: '(padding)', clauses: '' };
      const label = `${'  '.repeat(groupsOf(field).length)}${String(field.level).padStart(2, '0')} ${nameOf(field)}`;
      return { field, label, clauses: clausesOf(field) };
    });
  const inferred = inferencesOf(layout).map(({ text }) => withFlags(text));
  const width = rows.reduce((widest, { label }) => Math.max(widest, label.length), 0);
  const line = (offset: string, length: string, label: string, clauses: string): string =>
    `${offset.padStart(8)}${length.padStart(8)}  ${label.padEnd(width)}  ${clauses}`.trimEnd();
  return [
    `${layout.name}: ${layout.maxLength} bytes`,
    line('Offset', 'Length', 'Field', ''),
    ...rows.map(({ field, label, clauses }) => line(`${field.offset}`, `${field.length}`, label, clauses)),
    ...(inferred.length > 0 ? [`Inferred: ${inferred.join('; ')}`] : []),
  ].join('\n');
}
