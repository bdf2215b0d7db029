/** Every rule: the sense code with which a host answers a breach, and the rule in words. */
export const RULES = {
  // Frames
  'short-frame': ['40050000', 'a frame holds a whole TH, and a whole RH unless it continues an RU'],
  fid2: ['80060000', 'the transmission header is FID2'],
  'segment-order': ['80070000', 'the segments of an RU come in order, with one sequence number'],

  // Activation and session control
  'pu-active': ['80080000', 'ACTPU comes before ACTLU'],
  'lu-active': ['80090000', 'an LU is used only after its ACTLU has been answered'],
  'no-session': ['80050000', 'requests flow only on a bound session'],
  'already-bound': ['08150000', 'a dependent LU has one session at a time'],
  'bind-length': ['10020000', 'a BIND, and the response to a negotiable one, holds the whole image'],
  'bind-profiles': ['08210000', 'a BIND response keeps the profiles and the LU type'],
  'data-before-sdt': ['20050000', 'no normal-flow request is sent before SDT has been answered'],
  'already-started': ['20070000', 'STSN and SDT come only before data traffic has started'],

  // Commands
  'unknown-command': [
    '10030000',
    'a command is one that this kind of session has, from the side that may send it',
  ],
  'command-flow': ['40110000', 'a command has its own category and flow, normal or expedited'],
  'command-format': ['400F0000', 'a command is a chain of one RU with the format indicator'],
  'command-length': ['10020000', 'a command has all of its fields'],

  // Sending
  sequence: ['20010000', 'each normal-flow request takes the next sequence number'],
  'chain-order': ['20020000', 'a chain begins only after the one before has ended, and ends only once begun'],
  'single-ru-chains': ['400B0000', 'a chain has several RUs only if the BIND allows it'],
  'ru-size': ['10020000', 'an RU is no longer than the BIND allows'],
  fid5: ['80060000', 'a session on an RTP connection uses FID5'],
  'extended-bind': ['088C6000', "an independent LU's BIND has its sender's address and a procedure id"],
  'session-address': ['088C6200', "the response to such a BIND has the secondary's address"],
  'pacing-overrun': ['20110000', 'a new pacing window begins only after a pacing response'],
  'pacing-request': ['20110000', 'the first request of each pacing window asks for a pacing response'],
  'immediate-request': ['200A0000', 'no request follows a definite-response chain until that is answered'],
  'definite-mid-chain': ['40070000', 'only the last RU of a chain may ask for a definite response'],
  'chain-response-bits': ['40140000', 'all RUs of an LU6.1 chain have the same DR1 and DR2'],
  'definite-not-bound': ['40070000', 'a chain asks for a definite response only if the BIND allows it'],
  'exception-not-bound': ['40060000', 'a chain asks for an exception response only if the BIND allows it'],
  'no-response-chain': ['400A0000', 'every request asks for some response'],

  // Responding
  'response-format': ['40140000', 'a response has BC and EC, and no bracket or direction indicator'],
  'response-sense': ['40130000', 'a negative response has four bytes of sense data, and a positive one none'],
  'response-unasked': ['200E0000', 'a response answers a chain that has not been answered'],
  'positive-to-exception': ['200F0000', 'only a definite-response request gets a positive response'],
  'response-mismatch': ['40120000', "a response has its request's category, DR bits and request code"],

  // Brackets and direction
  'bb-position': ['40030000', 'BB goes on the first RU of a chain'],
  'eb-position': ['40040000', 'EB goes on the first RU of a chain, and CEB on the last'],
  'eb-not-bound': ['40040000', 'EB is sent only by a side that the BIND lets end brackets'],
  'end-indicator': ['40040000', 'LU6.1 ends a bracket with EB, and LU6.2 with CEB'],
  'cd-position': ['40090000', 'CD goes on the last RU of a chain'],
  'cd-with-end': ['40090000', 'a chain that ends the bracket has no CD'],
  'bracket-not-begun': ['20030000', 'the first chain of a bracket has BB'],
  'bracket-already-open': ['20030000', 'BB is sent only between brackets'],
  'bid-role': ['20030000', 'only the bidder sends BID, and only the first speaker RTR'],
  'bracket-after-bis': ['20080000', 'a side that has sent BIS begins no more brackets'],
  direction: ['20040000', 'in a bracket, only the side that has the turn sends requests'],
  'error-header-due': ['20030000', 'after a negative response 0846, its sender next sends an FMH-7'],

  // Headers and records
  'fmh-not-bound': ['400F0000', 'FM headers are sent only if the BIND allows them'],
  'fmh-length': ['10086000', 'an FM header is as long as it states, and long enough for its type'],
  'fmh-parameter': ['10086009', 'the parameters of an FM header fit inside it and within their limits'],
  'fmh-concatenation': ['1008200E', 'a concatenated header follows, and a chain has one ATTACH at most'],
  'record-length': ['10010000', 'a record has a length that counts at least itself'],
  'record-unfinished': ['10010000', 'the last record is whole when a message ends or the turn passes'],
  'error-header-ends': ['20030000', 'an LU6.1 error message carries EB or CD'],

  // What IMS does not take
  'ims-sense': ['10030000', 'IMS accepts only 080D, 0813, 0814, 0821, 0846, 0847 and 0864 to 0867 as sense'],
  'ims-lustat': ['10030000', 'IMS accepts only 0006, 0007 and 0864 to 0866 in a LUSTAT'],
  'ims-empty-ru': ['10020000', 'IMS takes no indicator alone on an empty RU'],
  'ims-attach': [
    '10080000',
    'an ATTACH for IMS has a component of 1 to 4, a RECFM that it knows, and no access code',
  ],
  'ims-scheduler': ['10080000', 'a SCHEDULER header for IMS asks for no reply and no timer'],

  // LU6.2
  'attach-first': ['10086040', 'the data of an LU6.2 bracket begins with FMH-5, and has only one'],
  'attach-security': ['10086040', "FMH-5 has security subfields only if the partner's BIND accepts them"],
  'attach-sync-level': ['10086041', 'FMH-5 asks for no higher sync level than was bound'],
  'cnos-request': ['10010000', 'a conversation with program 06F1 begins with one CNOS request and the turn'],
  'cnos-winners': ['10010000', "the two sides' winners in a CNOS are no more than its limit"],
  'cnos-reply': [
    '10010000',
    "a CNOS reply has its request's mode and no higher limit, and says if it changed a number",
  ],
} as const satisfies Record<string, readonly [sense: string, words: string]>;

export type Rule = keyof typeof RULES;
/** The rule that was broken, if any. */
export type Verdict = Rule | undefined;
