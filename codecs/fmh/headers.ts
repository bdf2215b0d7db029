// Function management headers as values. An omitted name is `undefined`.

/** The five names that ATTACH and SCHEDULER share, under their BUILD ATTACH option names. */
export interface Names {
  /** DPN. The architected processes are the one-byte names in `PROCESS`. */
  process?: string;
  /** PRN */
  resource?: string;
  /** RDPN */
  rprocess?: string;
  /** RPRN */
  rresource?: string;
  /** DQN */
  queue?: string;
}

export const PROCESS = { sysmsg: '\x01', scheduler: '\x02', qmodel: '\x03' } as const;
export const IUTYPE = { multiChain: 0, singleChain: 1, demandPaged: 5 } as const;
/** Inbound, 0 and 5 both make each RU a record. */
export const RECFM = { unspecified: 0, vlvb: 1, chain: 4, ru: 5 } as const;

export interface AttachHeader extends Names {
  kind: 'attach';
  iutype: number;
  datastr: number;
  recfm: number;
}

/** START: TRANSID is `process`, TERMID `resource`, RTRANSID `rprocess` and RTERMID `rresource`. */
export interface SchedulerHeader extends Names {
  kind: 'scheduler';
  replyWanted: boolean;
  protect: boolean;
}

interface RapHeader {
  kind: 'rap';
}

interface SysstatHeader {
  kind: 'sysstat';
}

/** The names are the return names of the input that failed. */
interface SyserrorHeader extends Pick<Names, 'process' | 'resource'> {
  kind: 'syserror';
}

interface QueueRequestHeader {
  kind: 'qgetn' | 'qpurge';
  organisation: number;
  queue?: string;
}

interface QgetHeader {
  kind: 'qget';
  organisation: number;
  queue?: string;
  page: number | 'last';
}

export interface QxfrHeader {
  kind: 'qxfr';
  organisation: number;
  lastPage: boolean;
  logicalPage?: number;
  presentationPage?: number;
  presentationPages?: number;
}

interface QstatusHeader {
  kind: 'qstatus';
  organisation: number;
  noSuchPage: boolean;
}

/** FMH-4, the MFS data descriptor. */
export interface DescriptorHeader {
  kind: 'descriptor';
  dataType: number;
  separator: number;
  name?: string;
  version?: number;
}

/** The LU6.1 form of FMH-7. */
interface ErrorHeader {
  kind: 'error';
  sense: string;
  sequence: number;
}

/** A well-formed header of a type or command that we do not know, kept whole. */
interface OpaqueHeader {
  kind: 'opaque';
  bytes: Buffer;
}

export type Header =
  | AttachHeader
  | SchedulerHeader
  | RapHeader
  | SysstatHeader
  | SyserrorHeader
  | QueueRequestHeader
  | QgetHeader
  | QxfrHeader
  | QstatusHeader
  | DescriptorHeader
  | ErrorHeader
  | OpaqueHeader;

export function findHeader<Kind extends Header['kind']>(
  headers: readonly Header[],
  kind: Kind,
): (Header & { kind: Kind }) | undefined {
  return headers.find((header): header is Header & { kind: Kind } => header.kind === kind);
}

/** It describes the data, where the others route it or page it. */
export function isDataHeader({ kind }: Header): boolean {
  return kind === 'descriptor' || kind === 'opaque';
}
