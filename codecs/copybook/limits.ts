/** All are well above what real copybooks need. They keep a wrong file from taking the memory or the CPU. */
export const LIMITS = {
  sourceBytes: 16 * 1024 * 1024,
  lines: 200_000,
  /** Words, once every COPY is expanded. */
  words: 500_000,
  wordLength: 256,
  copyDepth: 32,
  copies: 2000,
  /** The words that one REPLACING looks for, times the words that it looks through. */
  comparisons: 20_000_000,
  /** In one record, without the level 88s. */
  fields: 20_000,
  variableTables: 1000,
  renames: 1000,
  /** Constants that use LENGTH OF, in one source. */
  lengths: 200,
  tableDepth: 16,
  /** PL/I: structures, factored lists and expressions within one another. */
  nesting: 64,
  /** PL/I: the values and characters that the INITIAL attributes of one record stand for. */
  initialValues: 1024 * 1024,
  /** PL/I: a numeric picture, written out. */
  pictureLength: 80,
  recordBytes: 16 * 1024 * 1024,
  /** The room given to OCCURS … TO UNBOUNDED. */
  unboundedBytes: 1024 * 1024,
  digits: 31,
  binaryDigits: 18,
  jsonDepth: 128,
} as const;
