// A record of 32,000 bytes, about the most that a COMMAREA or an IMS segment holds.
import { parseCopybook, RecordCodec } from '../../codecs/copybook/index.js';
import { amount, besideJson, NAMES, pick, seededRandom, TEXTS } from '../records.js';
import type { Line } from '../report.js';

const RECORDS = 50;
const [ACCOUNTS, POSTINGS] = [20, 22];

const COPYBOOK = `01 PORTFOLIO.
  05 HOLDER-ID PIC 9(10).  05 HOLDER-NAME PIC X(30).  05 FILLER PIC X(78).
  05 ACCOUNT-COUNT PIC S9(4) COMP.
  05 ACCOUNT OCCURS 0 TO ${ACCOUNTS} DEPENDING ON ACCOUNT-COUNT.
    10 ACCOUNT-NUMBER PIC 9(11) COMP-3.  10 ACCOUNT-NAME PIC X(37).  10 CURRENCY-CODE PIC X(3).
    10 BALANCE PIC S9(13)V99 COMP-3.
    10 POSTING OCCURS ${POSTINGS}.
      15 POSTED-ON PIC 9(8).  15 REFERENCE-ID PIC X(12).  15 DETAILS PIC X(40).
      15 AMOUNT PIC S9(9)V99 COMP-3.  15 BRANCH PIC S9(8) COMP.`;

export function measure(): Promise<Line[]> {
  const random = seededRandom();
  const posting = (): object => ({
    'POSTED-ON': 20240301 + random(28),
    'REFERENCE-ID': `P${random(1e9)}`,
    DETAILS: pick(TEXTS, random),
    AMOUNT: amount(random),
    BRANCH: random(1e6),
  });
  const account = (): object => ({
    'ACCOUNT-NUMBER': random(2e9) * 41,
    'ACCOUNT-NAME': pick(NAMES, random),
    'CURRENCY-CODE': 'EUR',
    BALANCE: amount(random),
    POSTING: Array.from({ length: POSTINGS }, posting),
  });
  const portfolio = (): object => ({
    'HOLDER-ID': random(2e9),
    'HOLDER-NAME': pick(NAMES, random),
    ACCOUNT: Array.from({ length: ACCOUNTS }, account),
  });
  const codec = new RecordCodec(parseCopybook(COPYBOOK).record());
  return Promise.resolve(besideJson('a 32 KB record with tables', codec, RECORDS, portfolio, 1.5).lines);
}
