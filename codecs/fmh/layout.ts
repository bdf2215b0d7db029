// The numbers that the parser and the builder of LU6.1 headers share.

export const CONCATENATED = 0x80;
export const TYPE = { descriptor: 4, attach: 5, process: 6, error: 7 } as const;

export const COMMAND = {
  attach: 0x0202,
  rap: 0x0204,
  sysstat: 0x0402,
  syserror: 0x0404,
  scheduler: 0x0802,
  /** Unconfirmed: IBM's table prints the code of QGETN for both. */
  qget: 0x0a04,
  qpurge: 0x0a06,
  qxfr: 0x0a08,
  qstatus: 0x0a0a,
  qgetn: 0x0a10,
} as const;

/** Bits of the modifier byte. */
export const MODIFIER = { longLengths: 0x80, replyWanted: 0x40, protect: 0x20, iutype: 0x07, lastPage: 0x01 };
export const QXFR_LAST_PAGE = 0x01;
export const QSTATUS_NO_SUCH_PAGE = 0x04;

/** The order of the names in ATTACH and SCHEDULER. */
export const NAME_ORDER = ['process', 'resource', 'rprocess', 'rresource', 'queue'] as const;
