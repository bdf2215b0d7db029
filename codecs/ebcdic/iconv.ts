import iconv from 'iconv-lite';
import { aliasesOf, CCSIDS } from './ccsids.js';
import { TableDecoder } from './decoder.js';
import { TableEncoder } from './encoder.js';
import { codePage, type CodePageOptions } from './index.js';
import { EMPTY } from './stage.js';

declare module 'iconv-lite' {
  interface EncodeOptions {
    swapNewline?: boolean;
    substitute?: boolean;
  }
  interface DecodeOptions {
    swapNewline?: boolean;
    substitute?: boolean;
  }
}

class Encoder implements iconv.EncoderStream {
  readonly #stage: TableEncoder;
  /** A high surrogate whose other half has yet to come. */
  #held = '';

  constructor(options: CodePageOptions | undefined, { ccsid }: Codec) {
    const { table, substitute } = codePage(ccsid, options);
    this.#stage = new TableEncoder(table, { substitute });
  }

  write(piece: string): Buffer {
    const text = this.#held + piece;
    this.#held = /[\ud800-\udbff]/.test(text.slice(-1)) ? text.slice(-1) : '';
    return Buffer.from(
      this.#stage.convert(Buffer.from(text.slice(0, text.length - this.#held.length)), false),
    );
  }

  end(): Buffer {
    return Buffer.from(this.#stage.convert(Buffer.from(this.#held), true));
  }
}

class Decoder implements iconv.DecoderStream {
  readonly #stage: TableDecoder;

  constructor(options: CodePageOptions | undefined, { ccsid }: Codec) {
    const { table, substitute } = codePage(ccsid, options);
    this.#stage = new TableDecoder(table, { substitute });
  }

  write(bytes: Buffer): string {
    return this.#stage.convert(bytes, false).toString();
  }

  end(): string {
    return this.#stage.convert(EMPTY, true).toString();
  }
}

/** iconv-lite makes one for a page, when the page is first named. */
class Codec {
  readonly encoder = Encoder;
  readonly decoder = Decoder;
  readonly ccsid: number;

  constructor({ ccsid }: { ccsid: number }) {
    this.ccsid = ccsid;
  }
}

/** iconv-lite strips underscores from the names that callers give, so nobody can ask for this one directly. */
const CODEC_NAME = '_lu61';

/** Teaches iconv-lite every host code page. Pass your own copy of it if your application has another. */
export function registerCodePages(library: typeof iconv = iconv): void {
  library.getCodec('utf8'); // fills `encodings`
  const definitions = CCSIDS.flatMap((ccsid) =>
    aliasesOf(ccsid).map(
      (alias) => [alias, { type: CODEC_NAME, encodingName: `ibm${ccsid}`, ccsid }] as const,
    ),
  );
  Object.assign(library.encodings ?? {}, Object.fromEntries(definitions), { [CODEC_NAME]: Codec });
}
