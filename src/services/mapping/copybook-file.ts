import { readdirSync, readFileSync, statSync } from 'node:fs';
import path from 'node:path';
import { parseCopybook, type Copybook, type ParseOptions } from '../../../codecs/copybook/index.js';
import { LIMITS } from '../../../codecs/copybook/limits.js';
import { fileError } from '../../core/file-error.js';

interface CopybookFileOptions extends Omit<ParseOptions, 'file' | 'findCopy'> {
  /** Where COPY looks after the directory of the file that copies. */
  copyPath?: readonly string[];
}

const EXTENSIONS = ['', '.cpy', '.copy', '.cbl', '.cob', '.cobol', '.cpb', '.inc', '.dcl', '.txt'];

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

/** A member lies in or under a directory of the search, in any case and with any usual extension. */
function findMember(member: string, directories: string[], from: string): string | undefined {
  if (path.isAbsolute(member) || member.split(/[/\\]/).includes('..')) return undefined;
  const wanted = path.basename(member).toLowerCase();
  const found = directories.flatMap((directory) => {
    const folder = path.join(directory, path.dirname(member));
    const names = filesIn(folder);
    return EXTENSIONS.flatMap((extension) =>
      names.filter((name) => name.toLowerCase() === wanted + extension),
    ).map((name) => path.join(folder, name));
  });
  // A program often copies the member of its own name.
  return found.find((file) => file !== from) ?? found[0];
}

/** Reads a copybook and the members that it copies. `content` is for one that is not in a file of its own. */
export function readCopybook(file: string, options: CopybookFileOptions = {}, content?: Buffer): Copybook {
  return parseCopybook(content ?? readSource(file), {
    ...options,
    file: path.normalize(file),
    findCopy(member, from) {
      const found = findMember(member, [path.dirname(from), ...(options.copyPath ?? [])], from);
      return found === undefined ? undefined : { file: found, content: readSource(found) };
    },
  });
}
