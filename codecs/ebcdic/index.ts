import { CodecError } from '../errors.js';
import { findCcsid } from './ccsids.js';
import { CodePage, type CodePageOptions } from './code-page.js';
import { readTable } from './table-file.js';

export { CCSIDS, findCcsid } from './ccsids.js';
export type { CodePage, CodePageOptions };

/** By CCSID, times four for the two options. */
const pages = new Map<number, CodePage>();

/** A host code page by CCSID or alias. Its table is read on first use. */
export function codePage(name: number | string, options: CodePageOptions = {}): CodePage {
  const ccsid = findCcsid(name);
  if (ccsid === undefined) throw new CodecError(`${JSON.stringify(name)} is not a known EBCDIC code page`);
  const { swapNewline = false, substitute = false } = options;
  const key = ccsid * 4 + (swapNewline ? 2 : 0) + (substitute ? 1 : 0);
  let page = pages.get(key);
  if (!page) pages.set(key, (page = new CodePage(ccsid, readTable(ccsid, swapNewline), substitute)));
  return page;
}
