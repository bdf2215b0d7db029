// One record at a time in this process, against the JSON of the same records.
import { parseCopybook, RecordCodec } from '../../codecs/copybook/index.js';
import { amount, besideJson, line, NAMES, pick, race, seededRandom, TEXTS, type Random } from '../records.js';
import type { Line } from '../report.js';

const RECORDS = 1000;
/** Both languages run the same code, so this only leaves room for noise. */
const TWIN_TARGET = 0.9;

const CASES = [
  {
    name: 'a flat record of text, zoned, packed and binary fields',
    copybook: `01 PAYMENT.
      05 PAY-ID PIC X(16).  05 PAY-TYPE PIC XX.  05 PAY-CATEGORY PIC 9(4).
      05 PAY-NAME PIC X(30).  05 PAY-TEXT PIC X(60).  05 PAY-AMOUNT PIC S9(9)V99 COMP-3.
      05 PAY-FEE PIC S9(7)V99.  05 PAY-ACCOUNT PIC 9(11) COMP-3.  05 PAY-BRANCH PIC S9(8) COMP.
      05 PAY-DATE PIC 9(8).  05 PAY-CURRENCY PIC X(3).  05 FILLER PIC X(20).`,
    include: `DCL 1 PAYMENT UNALIGNED,
      2 PAY_ID CHAR(16), 2 PAY_TYPE CHAR(2), 2 PAY_CATEGORY PIC '(4)9',
      2 PAY_NAME CHAR(30), 2 PAY_TEXT CHAR(60), 2 PAY_AMOUNT FIXED DEC(11,2),
      2 PAY_FEE PIC '(7)9V9T', 2 PAY_ACCOUNT FIXED DEC(11), 2 PAY_BRANCH FIXED BIN(31),
      2 PAY_DATE PIC '(8)9', 2 PAY_CURRENCY CHAR(3), 2 * CHAR(20);`,
    value: (random: Random) => ({
      'PAY-ID': `P${random(1e9)}`,
      'PAY-TYPE': 'CR',
      'PAY-CATEGORY': random(1e4),
      'PAY-NAME': pick(NAMES, random),
      'PAY-TEXT': pick(TEXTS, random),
      'PAY-AMOUNT': amount(random),
      'PAY-FEE': amount(random),
      'PAY-ACCOUNT': random(2e9) * 41,
      'PAY-BRANCH': random(1e6),
      'PAY-DATE': 20240101 + random(28),
      'PAY-CURRENCY': 'EUR',
    }),
  },
  {
    name: 'a record with groups and a variable table',
    copybook: `01 STATEMENT.
      05 HOLDER.  10 HOLDER-ID PIC 9(10).  10 HOLDER-NAME PIC X(30).
      05 BALANCE PIC S9(13)V99 COMP-3.  05 LINE-COUNT PIC S9(4) COMP.
      05 POSTING OCCURS 0 TO 20 DEPENDING ON LINE-COUNT.
        10 POSTED-ON PIC X(10).  10 DETAILS PIC X(40).  10 AMOUNT PIC S9(9)V99 COMP-3.`,
    include: `DCL 1 STATEMENT BASED,
      2 HOLDER, 3 HOLDER_ID PIC '(10)9', 3 HOLDER_NAME CHAR(30),
      2 BALANCE FIXED DEC(15,2), 2 LINE_COUNT FIXED BIN(15),
      2 POSTING(20 REFER(LINE_COUNT)),
        3 POSTED_ON CHAR(10), 3 DETAILS CHAR(40), 3 AMOUNT FIXED DEC(11,2);`,
    value: (random: Random) => ({
      HOLDER: { 'HOLDER-ID': random(2e9), 'HOLDER-NAME': pick(NAMES, random) },
      BALANCE: amount(random),
      POSTING: Array.from({ length: random(21) }, () => ({
        'POSTED-ON': `2024-03-${10 + random(20)}`,
        DETAILS: pick(TEXTS, random),
        AMOUNT: amount(random),
      })),
    }),
  },
];

export function measure(): Promise<Line[]> {
  const random = seededRandom();
  const all = CASES.flatMap(({ name, copybook, include, value }) => {
    const codec = new RecordCodec(parseCopybook(copybook).record());
    const { records, values, lines } = besideJson(name, codec, RECORDS, () => value(random), 1);
    const twin = new RecordCodec(parseCopybook(include).record());
    const twinValues = records.map((record) => JSON.parse(JSON.stringify(twin.decode(record))) as unknown);
    const twinDecoding = race(
      RECORDS,
      (index) => twin.decode(records[index] as Buffer),
      (index) => codec.decode(records[index] as Buffer),
    );
    const twinEncoding = race(
      RECORDS,
      (index) => twin.encode(twinValues[index]),
      (index) => codec.encode(values[index]),
    );
    return [
      ...lines,
      line(`Decode ${name}, from PL/I`, 'its COBOL twin', twinDecoding, TWIN_TARGET),
      line(`Encode ${name}, from PL/I`, 'its COBOL twin', twinEncoding, TWIN_TARGET),
    ];
  });
  return Promise.resolve(all);
}
