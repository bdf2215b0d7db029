// What a PL/I layout rests on that its source does not state. Each is said only where it moves or changes a field.
import type { ParseOptions } from '../candidate.js';
import type { Inference } from '../layout/field.js';
import { attribute } from './declarations.js';
import type { Mapped } from './mapping.js';
import { BYTE, DATA_WORDS, type Defaults } from './storage.js';

/** Maps the same record under other assumptions. */
type Remap = (changes: Partial<Defaults>, padsLast?: boolean) => Mapped;

function flatten(mapped: Mapped): Mapped[] {
  return [mapped, ...mapped.members.flatMap(flatten)];
}

function places({ offset, dimensions, storage, elementSize }: Mapped): string {
  return `${offset} ${dimensions.at(-1)?.stride} ${storage && elementSize}`;
}

export function mappingInferences(record: Mapped, remap: Remap, options: ParseOptions): Inference[] {
  const all = flatten(record);
  const firstMoved = (other: Mapped): Mapped | undefined => {
    const moved = flatten(other).map(places);
    return all.find((each, at) => places(each) !== moved[at]);
  };
  const inferences: Inference[] = [];
  const say = (setting: string, subject: Mapped | undefined, text: string, doubt?: string): void => {
    const name = subject?.item.name ?? '*';
    if (subject) inferences.push({ setting, text: `${name} ${text}`, doubt: doubt && `${name} ${doubt}` });
  };
  if (!options.alignment) {
    say(
      'alignment',
      firstMoved(remap({ aligned: false })),
      'is placed as ALIGNED, the default (alignment: unaligned is for DEFAULT(UNALIGNED))',
      record.item.level === 0
        ? 'is placed as ALIGNED, but the level 1 is in the program. Set alignment: unaligned if that says UNALIGNED, or alignment: aligned'
        : undefined,
    );
  }
  if (!options.compiler) {
    const small = all.find(({ storage, elementSize }) => storage?.type === 'binary' && elementSize === BYTE);
    say('compiler', small, 'has one byte, as in Enterprise PL/I (compiler: older gives it two)');
  }
  const isBare = ({ storage, item }: Mapped): boolean =>
    !!storage && !item.attributes.some(({ word }) => DATA_WORDS.has(word));
  say(
    'copybook',
    all.find(isBare),
    'has its type from its first letter',
    'has no type and no members, so its first letter decides. Declare its type',
  );
  const float = all.find(
    (each) => each.storage?.type === 'float' && !attribute(each.item, 'FLOAT') && !isBare(each),
  );
  say('copybook', float, 'is floating point, since it has no FIXED and no scale');
  say(
    'copybook',
    all.find(({ phase }) => phase % BYTE !== 0),
    'begins inside a byte',
    'begins with bits that do not fill their bytes. They are taken to lie at the right, against the next member. Fill the byte with * BIT(n) to be sure',
  );
  if (all.some(({ dimensions, elementSize }) => (dimensions.at(-1)?.stride ?? 0) > elementSize)) {
    say(
      'copybook',
      firstMoved(remap({}, false)),
      'follows the padding of an array',
      "is placed after padding that follows an array's last element. Check its offset in the compiler's AGGREGATE listing",
    );
  }
  return inferences;
}
