// The referee's own reading of a PIU. It shares nothing with the codecs, so that it can disagree with them.

export type Side = 'host' | 'peripheral';

export function opposite(side: Side): Side {
  return side === 'host' ? 'peripheral' : 'host';
}

export const CODE = {
  lustat: 0x04,
  rtr: 0x05,
  actlu: 0x0d,
  dactlu: 0x0e,
  actpu: 0x11,
  dactpu: 0x12,
  bind: 0x31,
  unbind: 0x32,
  bis: 0x70,
  sbi: 0x71,
  cancel: 0x83,
  chase: 0x84,
  sdt: 0xa0,
  clear: 0xa1,
  stsn: 0xa2,
  shutd: 0xc0,
  shutc: 0xc1,
  rshutd: 0xc2,
  bid: 0xc8,
  signal: 0xc9,
} as const;

export const CATEGORY = { data: 0x00, flowControl: 0x40, sessionControl: 0x60 } as const;
export const DR2 = 0x20;
export const TH_BYTES = 6;
/** Where the RU begins in `bytes`. */
export const RU = 9;

/** A whole PIU. */
export class ObservedPiu {
  readonly expedited: boolean;
  readonly sequence: number;
  readonly isResponse: boolean;
  readonly category: number;
  readonly formatted: boolean;
  readonly hasSense: boolean;
  readonly beginsChain: boolean;
  readonly endsChain: boolean;
  /** DR1 and DR2. */
  readonly responseBits: number;
  /** Exception response only in a request; negative in a response. */
  readonly exception: boolean;
  readonly pacing: boolean;
  readonly bb: boolean;
  readonly eb: boolean;
  readonly cd: boolean;
  readonly ceb: boolean;
  /** The request code of a command or of its response. */
  readonly code?: number;

  constructor(
    readonly from: Side,
    readonly bytes: Buffer,
  ) {
    const [rh0, rh1, rh2] = [bytes.readUInt8(6), bytes.readUInt8(7), bytes.readUInt8(8)];
    this.expedited = (bytes.readUInt8(0) & 0x01) !== 0;
    this.sequence = bytes.readUInt16BE(4);
    this.isResponse = (rh0 & 0x80) !== 0;
    this.category = rh0 & 0x60;
    this.formatted = (rh0 & 0x08) !== 0;
    this.hasSense = (rh0 & 0x04) !== 0;
    this.beginsChain = (rh0 & 0x02) !== 0;
    this.endsChain = (rh0 & 0x01) !== 0;
    this.responseBits = rh1 & 0xa0;
    this.exception = (rh1 & 0x10) !== 0;
    this.pacing = (rh1 & 0x01) !== 0;
    this.bb = (rh2 & 0x80) !== 0;
    this.eb = (rh2 & 0x40) !== 0;
    this.cd = (rh2 & 0x20) !== 0;
    this.ceb = (rh2 & 0x01) !== 0;
    this.code = this.category === CATEGORY.data ? undefined : bytes[this.hasSense ? RU + 4 : RU];
  }

  get ruLength(): number {
    return this.bytes.length - RU;
  }

  get definite(): boolean {
    return this.responseBits !== 0 && !this.exception;
  }

  /** The category and modifier of a negative response's sense data. */
  get sense(): number | undefined {
    return this.hasSense && this.ruLength >= 4 ? this.bytes.readUInt16BE(RU) : undefined;
  }

  /** The type of the FM header that the RU begins with. */
  get headerType(): number | undefined {
    return this.category === CATEGORY.data && this.formatted ? this.ru(1) & 0x7f : undefined;
  }

  /** A byte of the RU, or 0 beyond its end. */
  ru(offset: number): number {
    return this.bytes[RU + offset] ?? 0;
  }
}
