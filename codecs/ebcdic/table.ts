export const SHIFT_OUT = 0x0e;
export const SHIFT_IN = 0x0f;
/** In a look-up table: no entry. */
export const NONE = -1;

/** A code is a byte, or above 0xFF a double-byte character with its first byte high. */
export interface Mappings {
  /** The text of each assigned code. */
  texts: (string | undefined)[];
  /** Codes whose text encodes to another code. */
  decodeOnly: number[];
  /** Texts whose code decodes to another text. */
  encodeOnly: [text: string, code: number][];
}

/** A code page's mappings, indexed both ways. */
export class Table {
  readonly texts: readonly (string | undefined)[];
  /** The code of each UTF-16 unit that is a whole character whatever follows it. */
  readonly codes = new Int32Array(0x10000).fill(NONE);
  /** The rest: characters beyond the BMP, pairs that share one code, and what such a pair starts with. */
  readonly rareCodes = new Map<string, number>();
  readonly pairStarts = new Set<string>();

  constructor(
    /** As it reads in an error, such as `CCSID 37`. */
    readonly name: string,
    readonly mixed: boolean,
    { texts, decodeOnly, encodeOnly }: Mappings,
  ) {
    this.texts = texts;
    const skipped = new Set(decodeOnly);
    texts.forEach((text, code) => {
      if (text !== undefined && !skipped.has(code)) this.#add(text, code);
    });
    for (const [text, code] of encodeOnly) this.#add(text, code);
    for (const start of this.pairStarts) {
      const unit = start.charCodeAt(0);
      const code = this.codes[unit] ?? NONE;
      if (code !== NONE) this.rareCodes.set(start, code);
      this.codes[unit] = NONE;
    }
  }

  #add(text: string, code: number): void {
    if (text.length === 1) {
      this.codes[text.charCodeAt(0)] = code;
      return;
    }
    this.rareCodes.set(text, code);
    if ([...text].length > 1) this.pairStarts.add(text.charAt(0));
  }
}
