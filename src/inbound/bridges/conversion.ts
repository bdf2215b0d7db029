// Records from one system's code page into another's.
import type { Field } from '../../../codecs/copybook/index.js';
import { descendants, entryOffset, lineage } from '../../../codecs/copybook/layout/field.js';
import type { CodePage } from '../../../codecs/ebcdic/index.js';
import { CodecError } from '../../../codecs/errors.js';
import { readLayout } from '../../core/copybook-file.js';
import { detectPrefix } from '../../services/mapping/ims-header.js';
import type { LayoutSettings } from './settings.js';

/** Throws a `CodecError` for what cannot be converted. It is absent where nothing changes. */
export type Conversion = (record: Buffer) => Buffer;

const UNCLAIMED = 0;
const TEXT = 1;
const DATA = 2;

/** The signs of zoned numbers would be braces as text, and those move between code pages. */
function kindOf({ storage }: Field): number {
  if (storage?.type === 'varying') return storage.characters === 'text' ? TEXT : DATA;
  if (storage?.type === 'picture') return /[TIR]/.test(storage.mask) ? DATA : TEXT;
  return storage?.type === 'text' || (storage?.type === 'edited' && !storage.national) ? TEXT : DATA;
}

/** Where each occurrence of the field begins. */
function offsetsOf(field: Field): number[] {
  return lineage(field).reduce(
    (offsets, group) =>
      offsets.flatMap((offset) =>
        Array.from({ length: group.occurs?.max ?? 1 }, (_, index) => offset + entryOffset(group, index)),
      ),
    [field.offset],
  );
}

/** TEXT for each byte of the record that is text. */
function textMap(root: Field, length: number): Uint8Array {
  const fields = [root, ...descendants(root)];
  const table = fields.find(
    (field) => field.occurs?.dependingOn && field.offset + field.length * field.occurs.max < length,
  );
  if (table) throw new Error(`${table.name} varies in length, so the fields after it have no fixed place`);
  const kinds = new Uint8Array(length);
  // FILLER often only steps over what another view describes, so a named field has the first claim.
  const elementary = fields
    .filter(({ storage }) => storage)
    .sort((a, b) => Number(!a.name) - Number(!b.name));
  for (const field of elementary) {
    const own = kindOf(field);
    const prefix = field.storage?.type === 'varying' ? field.storage.prefix : 0;
    for (const offset of offsetsOf(field)) {
      for (let at = offset; at < offset + field.length; at++) {
        const kind = at < offset + prefix ? DATA : own;
        if (kinds[at] === UNCLAIMED) kinds[at] = kind;
        else if (kinds[at] !== kind && field.name) {
          throw new Error(`byte ${at} of ${field.name} is text in one view and a number in another`);
        }
      }
    }
  }
  return kinds;
}

function byLayout(kinds: Uint8Array, from: CodePage, to: CodePage): Conversion {
  if (from.kind === 'mixed' || to.kind === 'mixed') {
    throw new Error('a copybook needs single-byte code pages, since double-byte text can change its length');
  }
  return (record) => {
    if (record.length > kinds.length) {
      throw new CodecError(`the record has ${record.length} bytes, and its copybook ${kinds.length}`);
    }
    const converted = Buffer.from(record);
    for (const [at, byte] of record.entries()) {
      const code = kinds[at] === TEXT ? (to.encodeTable[from.decodeTable[byte] ?? -1] ?? -1) : byte;
      if (code < 0) throw new CodecError(`code page ${to.ccsid} lacks this character`, { offset: at });
      converted[at] = code;
    }
    return converted;
  };
}

export function conversionOf(
  layout: LayoutSettings,
  from: CodePage,
  to: CodePage,
  { baseDirectory, segments }: { baseDirectory: string; segments: boolean },
): Conversion | undefined {
  if (typeof layout === 'string') {
    return layout === 'none' || from === to ? undefined : (record) => to.encode(from.decode(record));
  }
  const record = readLayout({ ...layout, page: from }, baseDirectory);
  // An IMS copybook may begin with LL and ZZ, which are not part of the record on a link.
  const kinds = textMap(record.root, record.maxLength).subarray(
    layout.prefix ?? (segments ? detectPrefix(record) : 0),
  );
  return from === to ? undefined : byLayout(kinds, from, to);
}
