import { readdirSync, readFileSync, statSync } from 'node:fs';
import path from 'node:path';
import {
  parseCopybook,
  type Copybook,
  type ParseOptions,
  type RecordLayout,
} from '../../codecs/copybook/index.js';
import { LIMITS } from '../../codecs/copybook/limits.js';
import { languageOf, type Language } from '../../codecs/copybook/source/language.js';
import { sourceLines } from '../../codecs/copybook/source/text.js';
import { CodecError } from '../../codecs/errors.js';
import { fileError } from './file-error.js';

interface CopybookFileOptions extends Omit<ParseOptions, 'file' | 'findCopy'> {
  /** Where COPY looks after the directory of the file that copies. */
  copyPath?: readonly string[];
}

const EXTENSIONS = [
  '',
  '.cpy',
  '.copy',
  '.cbl',
  '.cob',
  '.cobol',
  '.cpb',
  '.inc',
  '.dcl',
  '.txt',
  '.pli',
  '.pl1',
  '.plinc',
  '.incl',
];
const PROGRAM = /^.{0,6}[ ]*PROGRAM-ID\b|\bOPTIONS *\( *(?:MAIN|FETCHABLE)\b/i;

export function readSource(file: string): Buffer {
  try {
    if (statSync(file).size > LIMITS.sourceBytes) throw new Error(`it is over ${LIMITS.sourceBytes} bytes`);
    return readFileSync(file);
  } catch (cause) {
    throw fileError(file, cause);
  }
}

function filesIn(directory: string): string[] {
  try {
    const entries = readdirSync(directory, { withFileTypes: true });
    return entries.filter((entry) => !entry.isDirectory()).map(({ name }) => name);
  } catch {
    return [];
  }
}

/** Whether a file is in the language, and is not a program. */
function isMember(file: string, language: Language): boolean {
  try {
    const lines = sourceLines(readSource(file), file);
    return languageOf(lines, file) === language && !lines.some((line) => PROGRAM.test(line));
  } catch (error) {
    if (error instanceof CodecError) return false;
    throw error;
  }
}

/** A member lies in or under a directory of the search, in any case and with any usual extension. */
function findMember(
  member: string,
  directories: string[],
  from: string,
  language: Language,
): string | undefined {
  if (path.isAbsolute(member) || member.split(/[/\\]/).includes('..')) return undefined;
  const wanted = path.basename(member).toLowerCase();
  const found = directories.flatMap((directory) => {
    const folder = path.join(directory, path.dirname(member));
    const names = filesIn(folder);
    return EXTENSIONS.flatMap((extension) =>
      names.filter((name) => name.toLowerCase() === wanted + extension),
    ).map((name) => path.join(folder, name));
  });
  // The host keeps programs and members apart, so one name is often both, and in both languages.
  const others = found.filter((file) => file !== from);
  return (
    (others.length > 1 ? others.find((file) => isMember(file, language)) : undefined) ?? others[0] ?? found[0]
  );
}

/** Reads a copybook and the members that it copies. `content` is for one that is not in a file of its own. */
export function readCopybook(file: string, options: CopybookFileOptions = {}, content?: Buffer): Copybook {
  return parseCopybook(content ?? readSource(file), {
    ...options,
    file: path.normalize(file),
    findCopy(member, from, _library, language = 'COBOL') {
      const found = findMember(member, [path.dirname(from), ...(options.copyPath ?? [])], from, language);
      return found === undefined ? undefined : { file: found, content: readSource(found) };
    },
  });
}

/** The record that settings name. Their paths start at `directory`. */
export function readLayout(
  settings: CopybookFileOptions & { copybook: string; record?: string },
  directory: string,
): RecordLayout {
  const resolve = (file: string): string => path.resolve(directory, file);
  const copyPath = settings.copyPath?.map(resolve);
  return readCopybook(resolve(settings.copybook), { ...settings, copyPath }).record(settings.record);
}
