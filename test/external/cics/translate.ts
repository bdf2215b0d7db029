// Does the CICS translator's job for GnuCOBOL, and refuses any option or width that is not listed here.
import { codePage } from '../../../codecs/ebcdic/index.js';

/**
 * From IBM's descriptions of the commands. `h` is a halfword, `f` a fullword, `p` a pointer, `d7` and `d15` are packed,
 * a number is that many characters, and `area` is any length. CICS writes to what has `!`. `?` marks an optional one.
 * A command with several lines has several forms.
 */
const SYNTAX = `
  ABEND: ABCODE(4) NODUMP?
  ASKTIME: ABSTIME(d15!)
  ASSIGN: APPLID(8!)? ABCODE(4!)?
  CANCEL: REQID(8)
  DELETE: FILE(8)
  DELETE: FILE(8) RIDFLD(area) KEYLENGTH(h)
  DELETEQ TS: QNAME(16)
  ENDBR: FILE(8)
  ENDBROWSE CONTAINER: BROWSETOKEN(f)
  GET: CONTAINER(16) CHANNEL(16) SET(p!) FLENGTH(f!) CONVERTST(f) CCSID(f!)
  GETMAIN: SET(p!) FLENGTH(f)
  GETNEXT: CONTAINER(16!) BROWSETOKEN(f)
  HANDLE ABEND: LABEL(label)
  HANDLE ABEND: CANCEL
  INQUIRE: TASK(d7) UOW(16!)
  LINK: PROGRAM(8) CHANNEL(16)?
  LINK: PROGRAM(8) COMMAREA(area!) LENGTH(h)
  PUT: CONTAINER(16) CHANNEL(16) FROM(area) FLENGTH(f) BIT
  PUT: CONTAINER(16) CHANNEL(16) FROM(area) FLENGTH(f) CHAR FROMCCSID(f)?
  READ: FILE(8) INTO(area!) LENGTH(h!) RIDFLD(area) KEYLENGTH(h) UPDATE?
  READNEXT: FILE(8) INTO(area!) LENGTH(h!) RIDFLD(area!)
  READQ TD: QUEUE(4) INTO(area!) LENGTH(h!) NOSUSPEND
  READQ TS: QNAME(16) INTO(area!) LENGTH(h!) ITEM(h) NUMITEMS(h!)
  RETURN:
  REWRITE: FILE(8) FROM(area) LENGTH(h)
  START: TRANSID(4) AFTER SECONDS(f) REQID(8)? PROTECT?
  START: TRANSID(4) FROM(area) LENGTH(h) AFTER SECONDS(f) PROTECT?
  STARTBR: FILE(8) RIDFLD(area) GTEQ
  STARTBROWSE CONTAINER: CHANNEL(16) BROWSETOKEN(f!)
  SYNCPOINT: ROLLBACK?
  WEB EXTRACT: HTTPMETHOD(area!) METHODLENGTH(f!)
  WEB RECEIVE: SET(p!) LENGTH(f!) MAXLENGTH(f) NOSRVCONVERT
  WEB SEND: FROM(area) FROMLENGTH(f) MEDIATYPE(56) STATUSCODE(h) STATUSTEXT(area) STATUSLEN(f) NOSRVCONVERT
  WRITE: FILE(8) FROM(area) LENGTH(h) RIDFLD(area) KEYLENGTH(h)
  WRITEQ TD: QUEUE(4) FROM(area) LENGTH(h)
  WRITEQ TS: QNAME(16) FROM(area) LENGTH(h) NUMITEMS(h!) NOSUSPEND
  WRITEQ TS: QNAME(16) FROM(area) LENGTH(h) ITEM(h!) REWRITE NOSUSPEND`;

const FORMS = SYNTAX.trim()
  .split(/\n */)
  .map((line) => {
    const [verb, options] = line.split(':');
    const parts = `${options} RESP(f!)? RESP2(f!)?`.matchAll(/(\w+)(?:\((\w+)(!)?\))?(\?)?/g);
    return {
      verb,
      options: new Map(
        [...parts].map(([, name, kind, output, optional]) => [name, { kind, output, optional }]),
      ),
    };
  });

const USAGES = {
  'PIC S9(4) COMP-5': 'h',
  'PIC S9(9) COMP-5': 'f',
  'PIC S9(7) COMP-3': 'd7',
  'PIC S9(15) COMP-3': 'd15',
  POINTER: 'p',
};
/** IBM's numbers, kept apart from the codec's so that a slip in either shows. */
const DFHRESP = {
  NORMAL: 0,
  NOTFND: 13,
  DUPREC: 14,
  DUPKEY: 15,
  ENDFILE: 20,
  LENGERR: 22,
  NOTAUTH: 70,
  ROLLEDBACK: 82,
  END: 83,
  CONTAINERERR: 110,
};
/** Any number will do for a CVDA, since the program knows it only by name. */
export const NOCONVERT = 734;
const EIB = '01 DFHEIGDI PIC S9(4) COMP-5 VALUE 0. 01 EIBTASKN PIC S9(7) COMP-3.';

export interface Statement {
  verb: string;
  /** For each option: the place of its argument in the call, a literal, or true. */
  options: Map<string, number | string | true>;
  text: string;
}

function codeOf(source: string, copybooks: Record<string, string>): string {
  const lines = source.split('\n').map((line) => {
    if (!/^( {6}[ *][ -~]{0,65})?$/.test(line)) throw new Error(`not within columns 7 to 72: ${line}`);
    return line[6] === '*' ? '' : line.slice(7);
  });
  return lines.join('\n').replace(/COPY (\w+)\./g, (_, name) => codeOf(copybooks[name], {}));
}

/** A group counts as an area. */
function kindsOfData(code: string): Map<string, string | undefined> {
  const entries = code.matchAll(
    /\b(?:01|05|10|15) +([\w-]+)(?:\s+REDEFINES \S+)?\s*([^.]*?)\s*(?:VALUE|\.)/g,
  );
  return new Map(
    [...entries].map(([, name, usage]) => [
      name,
      usage ? (USAGES[usage] ?? /^PIC X\((\d+)\)$/.exec(usage)?.[1]) : 'area',
    ]),
  );
}

function parseStatement(text: string, data: Map<string, string | undefined>) {
  const refuse = (why: string) => new Error(`${why}: EXEC CICS ${text}`);
  const verb = FORMS.find((form) => `${text} `.startsWith(`${form.verb} `))?.verb;
  if (!verb) throw refuse('unknown command');
  const words = text.slice(verb.length).split(' ').filter(Boolean);
  const given = new Map(
    words.map((word) => /^(.*?)(?:\((.+)\))?$/.exec(word)!).map(([, name, value]) => [name, value]),
  );
  if (given.size < words.length) throw refuse('repeated option');
  const form = FORMS.find(
    (each) =>
      each.verb === verb &&
      [...given.keys()].every((name) => each.options.has(name)) &&
      [...each.options].every(([name, { optional }]) => optional || given.has(name)),
  );
  if (!form) throw refuse('unknown, missing or conflicting option');
  const statement: Statement = { verb, options: new Map(), text };
  const names: string[] = [];
  for (const [name, value] of given) {
    const { kind, output } = form.options.get(name)!;
    if (!kind !== !value) throw refuse(`wrong argument of ${name}`);
    if (!kind || kind === 'label') {
      statement.options.set(name, value ?? true);
    } else if (value.startsWith("'")) {
      if (output || !(value.length - 2 <= Number(kind))) throw refuse(`wrong literal in ${name}`);
      statement.options.set(name, value.slice(1, -1));
    } else {
      const declared = data.get(value);
      if (declared !== kind && !(kind === 'area' && Number(declared))) throw refuse(`wrong width of ${name}`);
      statement.options.set(name, names.push(value) - 1);
    }
  }
  return { statement, names };
}

/**
 * GnuCOBOL works in ASCII and keeps COMP-5 in the machine's byte order, so both are rewritten. A literal of digits is
 * read as numbers, and stays.
 */
function asOnZos(code: string): string {
  const hex = (text: string) => `X'${codePage(37).encode(text).toString('hex')}'`;
  return code
    .replace(
      /(PIC X\((\d+)\)\s+VALUE )'([^']*)'/g,
      (_, start, width, text) => `${start}'${text.padEnd(width)}'`,
    )
    .replace(/(X?)'([^']*)'/g, (all, x, text) => (x || /^\d[\d ]*$/.test(text) ? all : hex(text)))
    .replace(/(?<![\w-])SPACES?(?![\w-])/g, "ALL X'40'")
    .replaceAll('COMP-5', 'BINARY');
}

export function translate(source: string, copybooks: Record<string, string>) {
  const code = codeOf(source, copybooks).replace('WORKING-STORAGE SECTION.', `$& ${EIB}`);
  const data = kindsOfData(code.slice(0, code.indexOf('PROCEDURE DIVISION')));
  const label = /HANDLE ABEND LABEL\((.+?)\)/.exec(code)?.[1];
  const statements: Statement[] = [];
  const calls = code
    .replace(/EXEC CICS\s+([^]*?)\s+END-EXEC/g, (_, text) => {
      const { statement, names } = parseStatement(text.replace(/\s+/g, ' '), data);
      const call = `CALL "cics" USING "${statements.push(statement) - 1}" DFHEIGDI EIBTASKN ${names.join(' ')} END-CALL`;
      return label ? `${call} IF DFHEIGDI = 1 GO TO ${label} END-IF` : call;
    })
    .replace(/DFHRESP\((\w+)\)/g, (all, name) => String(DFHRESP[name] ?? all))
    .replaceAll('DFHVALUE(NOCONVERT)', String(NOCONVERT));
  return { cobol: `${asOnZos(calls)}\n`, statements };
}
