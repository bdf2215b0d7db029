import { parseCopybook, parseExactJson, RecordCodec, recordTypes } from '../../codecs/copybook/index.js';
import { dfhcnvConversion, parseDfhcnv } from '../../codecs/dfhcnv/index.js';
import { codePage } from '../../codecs/ebcdic/index.js';
import pliCases from '../../fixtures/pli.json' with { type: 'json' };
import cases from '../../fixtures/records.json' with { type: 'json' };
import { BANK, DEFAULT, ENTRY, field, tableOf } from '../codecs/dfhcnv/sources.js';
import { dice, type Dice } from '../support/dice.js';
import { randomRecord } from '../support/random-record.js';
import { refusal } from '../support/wire.js';
import type { Target } from './target.js';

/** A layout may ask for megabytes, and converting those would prove nothing more. */
const LONGEST_CONVERTED = 20_000;

const words = (text: string) => text.split('|').flatMap((word) => [word, ` ${word} `]);
const noise = ({ below, pick }: Dice, length: number) =>
  Buffer.from(Array.from({ length }, () => pick([0x00, 0x0e, 0x0f, 0x1c, 0x40, 0xf1, 0xf2, below(256)])));

const COBOL = words(
  '.|\n|\n      -|\t|\'|"|(|)|(999999999)|9|0|V|P|S|Z|$|-|,|*>|==|:T:|01|05|66|77|88|PIC|X|N|G|COMP|COMP-3|COMP-1|SYNC|' +
    'OCCURS 3|OCCURS 0 TO 9|UNBOUNDED|DEPENDING ON N|REDEFINES A|RENAMES A|VALUE|VALUE ALL ""|VALUE X"FF"|THRU|ZERO|' +
    'BLANK ZERO|JUST|NATIONAL|SIGN LEADING SEPARATE|FILLER|COPY M|REPLACING|REPLACE|BY|EXEC SQL|DFHRESP(|__proto__',
);
const FEATURES = [
  "01 R. 05 N PIC 9 VALUE 1. 88 ONE VALUES 1 THRU 2, 3. 05 A PIC X(4) VALUE ALL 'AB'. 05 B REDEFINES A PIC $Z9-. 66 C RENAMES N THRU A.",
  'REPLACE ==Q== BY ==A==. 01 R. 05 N PIC 9. COPY M REPLACING ==:T:== BY ==Q== LEADING ==O== BY ==P==.',
  'ID DIVISION.\nDATA DIVISION.\nLINKAGE SECTION.\n01 R. 05 A PIC X OCCURS 9 DEPENDING EIBCALEN.\nPROCEDURE DIVISION.',
];
const findCopy = () => ({ file: 'member', content: '05 :T: PIC X(2). 05 O-A PIC S9V9 COMP-3.' });

const PLI = words(
  ",|;|:|\n|\t|'|(|)|*|/*|*/|%|(0)|(999999999)|(*)|(-1:1)|(2,2)|1|2|3|255|DCL|CHAR|BIT(3)|BIT(0)|GRAPHIC|VAR|VARZ|FIXED|FLOAT|BIN|DEC|" +
    "UNSIGNED|PIC|V|S|Z|$|T|CR|F(-9)|ALIGNED|UNAL|UNION|LIKE R|LIKE G|REFER(N)|INIT|INIT((*)0)|INIT('FF'X)|'1'B|STG(R)|VALUE(C)|%INCLUDE M;|__proto__",
);
const PLI_FEATURES = [
  " DCL C FIXED BIN VALUE(2); DCL 1 R, 2 N FIXED BIN INIT(STG(G)),\n 2 G(C+1), %INCLUDE M; 3 T CHAR(2) VAR INIT('A', (2)(1)'B'), 2 H LIKE G;",
  " %REPLACE W BY 3; DCL 1 R BASED, 2 N FIXED DEC(3), 2 B(W,2) BIT(1),\n 2 P PIC '$$9V.99CR', 2 T CHAR(X REFER(N)), 2 A(4 REFER(N)) PIC 'S9';",
  "*PROCESS DFT(UNALIGNED);\n P: PROC; DCL 1 R UNION, 2 G, 3 (A, B) BIT(4) INIT('1'B),\n 2 F FLOAT BIN(53) IEEE; END;",
];

function useLayouts(input: Buffer, dice: Dice, findCopy: () => { file: string; content: string }) {
  const options = { page: codePage(dice.pick([37, 939])) };
  const layouts = parseCopybook(input, { findCopy }).records();
  for (const layout of layouts.filter(({ maxLength }) => maxLength <= LONGEST_CONVERTED).slice(0, 3)) {
    const codec = new RecordCodec(layout, options);
    refusal(() => recordTypes([layout], options));
    refusal(() => codec.decode(codec.encode({})));
    refusal(() => codec.encode(codec.decode(noise(dice, layout.maxLength))));
  }
}

const records = Array.from({ length: 30 }, (_, seed) => {
  const { copybook, value } = randomRecord(dice(seed), 'F');
  const codec = new RecordCodec(parseCopybook(copybook).record(), { page: codePage(seed % 2 ? 37 : 939) });
  return { copybook, codec, json: Buffer.from(JSON.stringify(value)), bytes: codec.encode(value) };
});

/** The record that an input was most likely made from. */
const nearest = (input: Buffer, form: 'json' | 'bytes') =>
  records.reduce((a, b) =>
    Math.abs(a[form].length - input.length) <= Math.abs(b[form].length - input.length) ? a : b,
  );

const ASSEMBLER = words(
  ",|=|'|(|)|*|+|-|\n|\t|0|65535|99999999999|DFHCNV|TYPE=FIELD|TYPE=KEY|LAST=YES|SOSI=YES|XDATA='F'|RPFX=P|" +
    "SRVERCP=USRD|CLINTCP=932|DC|DS|EQU|ORG|X'00'|AL1(*)|A(ASTOEB)|XL256|ASTOEB|COPY",
);
const TABLES = [
  BANK,
  tableOf([
    `${ENTRY},SRVERCP=930,CLINTCP=932`,
    DEFAULT,
    `${field('CHARACTER', 8)},SOSI=YES`,
    field('GRAPHIC', 4, 8),
  ]),
  tableOf(
    [`${ENTRY},SRVERCP=USRD`, DEFAULT, `${field('CHARACTER', 8)},SOSI=YES`, field('GRAPHIC', 4, 8)],
    [
      'SIZE EQU 128+128',
      'ASTOEB DC (SIZE)AL1(*-ASTOEB)',
      'EBTOAS DC 256AL1(*-EBTOAS)',
      'DBASTOEB DC 136A(0),120A(PAIRS)',
      'DBEBTOAS DC 256A(PAIRS)',
      "PAIRS DC 512X'45'",
      ' ORG PAIRS+2',
      " DC C'A',H'1'",
    ],
  ),
];

export const DATA_TARGETS: Record<string, Target> = {
  copybooks: {
    samples: [
      ...FEATURES,
      ...FEATURES,
      ...[...cases, ...records.slice(0, 3)].map(({ copybook }) => copybook),
    ].map((text) => Buffer.from(text)),
    words: COBOL,
    cost: 3,
    run: (input, dice) => useLayouts(input, dice, findCopy),
  },
  'PL/I includes': {
    samples: [...PLI_FEATURES, ...PLI_FEATURES, ...pliCases.map(({ include }) => include)].map((text) =>
      Buffer.from(text),
    ),
    words: PLI,
    cost: 3,
    run: (input, dice) =>
      useLayouts(input, dice, () => ({ file: 'member', content: ' 3 M BIT(3), 3 K FIXED BIN,' })),
  },
  'records as bytes': {
    samples: records.map(({ bytes }) => bytes),
    cost: 2,
    run: (input) => nearest(input, 'bytes').codec.decode(input),
  },
  'records as JSON': {
    samples: records.map(({ json }) => json),
    words: [
      'null',
      '[',
      ']',
      '{}',
      '"',
      '\\ud800',
      '日',
      '-',
      '.',
      '0',
      '9',
      'e9',
      'e-999',
      ',"__proto__":1',
    ],
    cost: 2,
    run: (input) => nearest(input, 'json').codec.encode(parseExactJson(input.toString())),
  },
  DFHCNV: {
    samples: TABLES.map((text) => Buffer.from(text)),
    words: ASSEMBLER,
    cost: 5,
    run(input, dice) {
      const conversion = dfhcnvConversion(parseDfhcnv(input), {
        name: input.includes('PAYMENT') ? 'PAYMENT' : 'PROG',
      });
      const message = noise(dice, dice.below(40));
      refusal(() => conversion.toServer(message));
      refusal(() => conversion.toClient(message));
    },
  },
};
