import { codePage, type CodePageOptions } from '../ebcdic/index.js';
import { CodecError } from '../errors.js';
import { convertFields } from './fields.js';
import { findEntry, type Resource } from './find-entry.js';
import { atPlace, sourceError } from './source-error.js';
import { DEFAULT_PAGES, type DfhcnvTable, type Field, type Template } from './table.js';
import { pageTranslators, type Translator } from './translator.js';
import { userTranslators } from './user-tables.js';

export interface ConversionOptions extends Resource, CodePageOptions {
  /** Convert a file's key, not its record. */
  key?: boolean;
  /** The client's code page, in place of the table's CLINTCP. */
  client?: number | string;
  /** What SRVERCP=SYSDEF stands for. */
  systemCcsid?: number | string;
  /** Pass USERDATA fields unchanged. They are meant for an exit program, which only CICS can run. */
  keepUserData?: boolean;
}

/** Each gives a new buffer of the same length. */
export interface Conversion {
  clientPage: string;
  toServer: (message: Buffer) => Buffer;
  toClient: (message: Buffer) => Buffer;
}

interface Choice {
  /** `text` is compared in the server's code page. */
  test?: { offset: number; bytes: Buffer; text: boolean };
  fields: readonly Field[];
}

function checkFields({ fields }: Template, keepUserData = false): void {
  let before: Field | undefined;
  for (const field of fields.toSorted((a, b) => a.offset - b.offset)) {
    if (field.type === 'USERDATA' && !keepUserData) {
      throw sourceError(
        field,
        'USERDATA needs an exit program, which only CICS can run; ask to keep user data unchanged',
      );
    }
    if (before && field.offset < before.offset + before.length) {
      throw sourceError(
        field,
        `this field overlaps the one on line ${before.line}, and would be converted twice`,
      );
    }
    before = field;
  }
}

function choiceOf(template: Template, textPage: string): Choice {
  const { test, fields } = template;
  if (!test) return { fields };
  const { offset, value } = test;
  const text = typeof value === 'string';
  const bytes = text ? atPlace(template, () => codePage(textPage).encode(value)) : value;
  return { fields, test: { offset, bytes, text } };
}

/** As in CICS, a message that ends inside the compared bytes is judged by those that it has. */
function matches({ test }: Choice, message: Buffer, toServer?: Translator): boolean {
  if (!test) return true;
  const found = message.subarray(test.offset, test.offset + test.bytes.length);
  const singles = test.text ? toServer?.singles : undefined;
  return found.length > 0 && found.every((byte, at) => (singles?.[byte] ?? byte) === test.bytes[at]);
}

/** Prepares one entry of a table. A fault in the entry is reported here, and not at the first message. */
export function dfhcnvConversion(table: DfhcnvTable, options: ConversionOptions = {}): Conversion {
  const entry = findEntry(table, options);
  const templates = options.key ? [entry.key ?? []].flat() : entry.templates;
  if (templates.length === 0)
    throw sourceError(entry, `the entry has no TYPE=${options.key ? 'KEY' : 'SELECT'}`);
  for (const template of templates) checkFields(template, options.keepUserData);

  const client = String(options.client ?? (entry.client === 'SYSDEF' ? DEFAULT_PAGES.client : entry.client));
  const server = String(
    entry.server === 'SYSDEF' ? (options.systemCcsid ?? DEFAULT_PAGES.server) : entry.server,
  );
  const ownTables = server === 'USR' || server === 'USRD';
  const { toServer, toClient } = atPlace(entry, () =>
    ownTables
      ? userTranslators(table.storage, server === 'USRD', options.substitute)
      : pageTranslators(client, server, options),
  );
  const choices = templates.map((template) => choiceOf(template, ownTables ? DEFAULT_PAGES.server : server));

  const fieldsFor = (message: Buffer, inbound?: Translator): readonly Field[] => {
    const choice = choices.find((candidate) => matches(candidate, message, inbound));
    if (choice) return choice.fields;
    throw new CodecError('no TYPE=SELECT fits the message, and the entry has no OPTION=DEFAULT');
  };
  return {
    clientPage: client,
    toServer: (message) => convertFields(message, fieldsFor(message, toServer), toServer),
    toClient: (message) => convertFields(message, fieldsFor(message), toClient),
  };
}
