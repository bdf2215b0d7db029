// One record at a time in this process, against the JSON of the same records.
import { parseCopybook, RecordCodec } from '../../codecs/copybook/index.js';
import { percentile, type Line, type Measurement } from '../report.js';

const RECORDS = 1000;
const WARM_UP_ROUNDS = 100;
const ROUNDS = 200;
/** Both languages run the same code, so this only leaves room for noise. */
const TWIN_TARGET = 0.9;

const NAMES = ['Smith', 'Müller', 'Okafor-Williams', 'Li', 'Fernández de la Torre', 'Johansson'];
const TEXTS = ['Payment received', 'Standing order 88-A, rent for March', 'ATM', 'Card 4711 London'];

type Random = (below: number) => number;

const pick = (list: string[], random: Random): string | undefined => list[random(list.length)];
const amount = (random: Random): string => ((random(2_000_000) - 500_000) / 100).toFixed(2);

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

/** Takes turns, so that both meet the same machine. A time is that of one record, averaged over a round. */
function race(ours: (index: number) => unknown, theirs: (index: number) => unknown): Measurement[] {
  const sides = [ours, theirs].map((work) => ({ work, times: [] as number[] }));
  const results = new Array<unknown>(RECORDS);
  for (let round = -WARM_UP_ROUNDS; round < ROUNDS; round++) {
    for (const { work, times } of sides) {
      const start = performance.now();
      for (let index = 0; index < RECORDS; index++) results[index % 16] = work(index);
      if (round >= 0) times.push((performance.now() - start) / RECORDS);
    }
  }
  return sides.map(({ times }) => ({ rate: 1000 / percentile(times, 0.5), times }));
}

function line(work: string, name: string, measured: Measurement[], target = 1): Line {
  const [ours, baseline] = measured as [Measurement, Measurement];
  return { work, unit: 'records', target, ours, baseline: { name, ...baseline } };
}

export function measure(): Promise<Line[]> {
  let seed = 1;
  const random: Random = (below) => (seed = (seed * 48271) % 0x7fffffff) % below;
  const lines = CASES.flatMap(({ name, copybook, include, value }) => {
    const codec = new RecordCodec(parseCopybook(copybook).record());
    const records = Array.from({ length: RECORDS }, () => codec.encode(value(random)));
    const texts = records.map((record) => JSON.stringify(codec.decode(record)));
    const values = texts.map((text) => JSON.parse(text) as unknown);
    const decoding = race(
      (index) => codec.decode(records[index] as Buffer),
      (index) => JSON.parse(texts[index] as string),
    );
    const encoding = race(
      (index) => codec.encode(values[index]),
      (index) => JSON.stringify(values[index]),
    );
    const twin = new RecordCodec(parseCopybook(include).record());
    const twinValues = records.map((record) => JSON.parse(JSON.stringify(twin.decode(record))) as unknown);
    const twinDecoding = race(
      (index) => twin.decode(records[index] as Buffer),
      (index) => codec.decode(records[index] as Buffer),
    );
    const twinEncoding = race(
      (index) => twin.encode(twinValues[index]),
      (index) => codec.encode(values[index]),
    );
    return [
      line(`Decode ${name}`, 'JSON.parse', decoding),
      line(`Encode ${name}`, 'JSON.stringify', encoding),
      line(`Decode ${name}, from PL/I`, 'its COBOL twin', twinDecoding, TWIN_TARGET),
      line(`Encode ${name}, from PL/I`, 'its COBOL twin', twinEncoding, TWIN_TARGET),
    ];
  });
  return Promise.resolve(lines);
}
