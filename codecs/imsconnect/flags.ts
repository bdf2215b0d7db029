// The flag bytes of the request header (IRM), under IBM's names for them.

export const F0 = {
  calloutsOnly: 0x80,
  calloutsToo: 0x40,
  keepOnNak: 0x20,
  nakReason: 0x10,
  extensions: 0x04,
} as const;

export const F1 = {
  modName: 0x80,
  clientId: 0x40,
  unicodeData: 0x20,
  unicodeCode: 0x10,
  noText: 0x04,
  noWait: 0x02,
  expire: 0x01,
} as const;

export const F2 = {
  commitMode0: 0x40,
  commitMode1: 0x20,
  sendAlternate: 0x02,
  generateClientId: 0x01,
} as const;

export const F3 = {
  cancelClientId: 0x80,
  dfs2082: 0x40,
  ignorePurge: 0x20,
  ordered: 0x10,
  reroute: 0x08,
  discard: 0x04,
  syncpoint: 0x02,
  confirm: 0x01,
} as const;

export const F5 = {
  otmaHeaders: 0x80,
  noTranslation: 0x40,
  singleWait: 0x10,
  xid: 0x08,
  noAuto: 0x04,
  auto: 0x02,
  single: 0x01,
} as const;

export const SOCKET = { transaction: 0x00, persistent: 0x10, nonPersistent: 0x40 } as const;

/** F4 is a character, not a set of bits. */
export const MESSAGE_TYPES = {
  'send-receive': ' ',
  ack: 'A',
  nak: 'N',
  deallocate: 'D',
  'resume-tpipe': 'R',
  'cancel-timer': 'C',
  'send-only': 'S',
  'send-only-ack': 'K',
  'send-only-errors': 'J',
  'callout-response': 'M',
  'callout-response-ack': 'L',
} as const;

export type MessageType = keyof typeof MESSAGE_TYPES;

/** The flags of the structure that ends a reply. */
export const REPLY_FLAG = { moreQueued: 0x80, conversational: 0x40, ackDue: 0x20, hasLevel: 0x10 } as const;

/** From this protocol level on, nothing need follow the ACK of commit-mode-0 output. */
export const NO_WAIT_LEVEL = 2;
