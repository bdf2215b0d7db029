// Our labels, the limits that no setting changes, and the sense codes of the link and of RTP.

/** One label for every link, and one for every endpoint: connections are told apart by TCID and topic. */
export const LINK_LABEL = Buffer.of(0x80, 0x80);
export const NCE_LABEL = Buffer.of(0xa4, 0x00);
export const CONTROL_SAP = 0x04;
export const LEAST_PACKET = 768;
/** What we state as the time that a packet takes on our link. */
export const TRANSMISSION_US = 1000;
export const FID5_TH_LENGTH = 12;
/** Of a datagram that cannot be read, this much shows the fault and ends before any password. */
export const SAFE_LENGTH = 40;

export const TOPIC = { routeSetup: 'RSETUP', controlPoint: 'CPSVCMG' } as const;

export const HPR_SENSE = {
  tooManyNullXids: '0809003A',
  noLinkVector: '088C4680',
  wrongPartner: '08060000',
  badXid: '10160000',
  badTg: '1016000B',
  smallPacket: '10160022',
  noControlFlowVector: '10160027',
  noHpr: '10160031',
  noRtp: '10160032',
  noControlFlows: '10160033',
  noLdlc: '10160034',
  noSap: '10160044',
  linkFailed: '80020000',
  badRouteSetup: '08550000',
  luNotReady: '08550001',
  unknownLu: '08550002',
  beyondDestination: '0855000E',
  noControlSessions: '08B50000',
  // Unconfirmed: all that is known of RTP's faults is that they begin with A0.
  setupRefused: 'A0010000',
  connectionFailed: 'A0020000',
} as const;
