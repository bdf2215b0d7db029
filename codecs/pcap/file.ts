// Capture files. We write classic pcap, and read that and pcapng in either byte order.
import { CodecError } from '../errors.js';
import { EMPTY } from '../sna/fields.js';

export interface CapturedPacket {
  /** Milliseconds since 1970, with a fraction. */
  time: number;
  linkType: number;
  bytes: Buffer;
}

const MAGIC = { microseconds: 0xa1b2c3d4, nanoseconds: 0xa1b23c4d, byteOrder: 0x1a2b3c4d } as const;
const BLOCK = { section: 0x0a0d0d0a, interface: 1, simplePacket: 3, enhancedPacket: 6 } as const;
const FILE_HEADER = 24;
const RECORD_HEADER = 16;
/** Type, length, and the length again at the end. */
const BLOCK_FRAME = 12;
const OPTION_RESOLUTION = 9;
/** Far above any packet, and a bound on what a false length can make us buffer. */
const MAX_RECORD = 16 * 1024 * 1024;

export function buildFileHeader(linkType: number): Buffer {
  const header = Buffer.alloc(FILE_HEADER);
  header.writeUInt32LE(MAGIC.microseconds, 0);
  header.writeUInt16LE(2, 4);
  header.writeUInt16LE(4, 6);
  header.writeUInt32LE(0xffff, 16);
  header.writeUInt32LE(linkType, 20);
  return header;
}

/** What goes before each packet. */
export function buildRecordHeader(time: number, length: number): Buffer {
  const header = Buffer.allocUnsafe(RECORD_HEADER);
  header.writeUInt32LE(Math.floor(time / 1000) >>> 0, 0);
  header.writeUInt32LE(Math.floor((time % 1000) * 1000), 4);
  header.writeUInt32LE(length, 8);
  header.writeUInt32LE(length, 12);
  return header;
}

interface Source {
  linkType: number;
  ticksPerSecond: number;
}

/** Reads a capture file that arrives in pieces. */
export class CaptureReader {
  #bytes = EMPTY;
  /** Where in the file `#bytes` begins. */
  #offset = 0;
  #format?: 'pcap' | 'pcapng';
  #littleEndian = true;
  #sources: Source[] = [];

  *push(chunk: Buffer): Generator<CapturedPacket> {
    this.#bytes = this.#bytes.length > 0 ? Buffer.concat([this.#bytes, chunk]) : chunk;
    for (let length; (length = this.#measure()) !== undefined && length <= this.#bytes.length;) {
      const packet = this.#read(length);
      this.#bytes = this.#bytes.subarray(length);
      this.#offset += length;
      if (packet) yield packet;
    }
  }

  /** Throws if the file has stopped short. */
  end(): void {
    if (this.#offset === 0) throw new CodecError('this is not a pcap or pcapng file');
    if (this.#bytes.length > 0) throw this.#damage('ends in the middle of a packet');
  }

  #damage(reason: string): CodecError {
    return new CodecError(`the capture ${reason}`, { offset: this.#offset });
  }

  #u16(at: number): number {
    return this.#littleEndian ? this.#bytes.readUInt16LE(at) : this.#bytes.readUInt16BE(at);
  }

  #u32(at: number): number {
    return this.#littleEndian ? this.#bytes.readUInt32LE(at) : this.#bytes.readUInt32BE(at);
  }

  /** Takes the byte order in which the number at `at` is one of these. */
  #findOrder(at: number, ...magic: number[]): void {
    this.#littleEndian = magic.includes(this.#bytes.readUInt32LE(at));
    if (!magic.includes(this.#u32(at))) throw new CodecError('this is not a pcap or pcapng file');
  }

  #measure(): number | undefined {
    if (this.#bytes.length < BLOCK_FRAME) return undefined;
    let length;
    if (this.#format === 'pcap') {
      length = RECORD_HEADER + this.#u32(8);
    } else if (this.#format === 'pcapng' || this.#u32(0) === BLOCK.section) {
      this.#format = 'pcapng';
      if (this.#u32(0) === BLOCK.section) this.#findOrder(8, MAGIC.byteOrder);
      length = this.#u32(4);
    } else {
      this.#findOrder(0, MAGIC.microseconds, MAGIC.nanoseconds);
      return FILE_HEADER;
    }
    if (length < BLOCK_FRAME || length > MAX_RECORD) throw this.#damage(`has a record of ${length} bytes`);
    return length;
  }

  #read(length: number): CapturedPacket | undefined {
    if (this.#format === 'pcapng') return this.#readBlock(length);
    if (this.#format === 'pcap') {
      const { linkType, ticksPerSecond } = this.#source(0);
      const time = (this.#u32(0) + this.#u32(4) / ticksPerSecond) * 1000;
      return { time, linkType, bytes: this.#bytes.subarray(RECORD_HEADER, length) };
    }
    this.#format = 'pcap';
    const ticksPerSecond = this.#u32(0) === MAGIC.nanoseconds ? 1e9 : 1e6;
    this.#sources = [{ linkType: this.#u32(20) & 0xffff, ticksPerSecond }];
    return undefined;
  }

  #source(index: number): Source {
    const source = this.#sources[index];
    if (!source) throw this.#damage('has a packet from an interface that it does not describe');
    return source;
  }

  #readBlock(length: number): CapturedPacket | undefined {
    const end = length - 4;
    const need = (bytes: number): void => {
      if (bytes > end) throw this.#damage('has a block that is shorter than its contents');
    };
    const type = this.#u32(0);
    if (type === BLOCK.section) {
      this.#sources = [];
    } else if (type === BLOCK.interface) {
      need(16);
      this.#sources.push({ linkType: this.#u16(8), ticksPerSecond: this.#resolution(16, end) });
    } else if (type === BLOCK.simplePacket) {
      need(12);
      const bytes = this.#bytes.subarray(12, Math.min(end, 12 + this.#u32(8)));
      return { time: 0, linkType: this.#source(0).linkType, bytes };
    } else if (type === BLOCK.enhancedPacket) {
      need(28);
      need(28 + this.#u32(20));
      const { linkType, ticksPerSecond } = this.#source(this.#u32(8));
      const time = ((this.#u32(12) * 2 ** 32 + this.#u32(16)) / ticksPerSecond) * 1000;
      return { time, linkType, bytes: this.#bytes.subarray(28, 28 + this.#u32(20)) };
    }
    return undefined;
  }

  /** Walks the options of an interface for its ticks a second. */
  #resolution(start: number, end: number): number {
    for (let at = start; at + 4 < end; at += 4 + Math.ceil(this.#u16(at + 2) / 4) * 4) {
      if (this.#u16(at) !== OPTION_RESOLUTION) continue;
      const power = this.#bytes.readUInt8(at + 4);
      return power & 0x80 ? 2 ** (power & 0x7f) : 10 ** power;
    }
    return 1e6;
  }
}
