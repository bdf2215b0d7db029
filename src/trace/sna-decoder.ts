// The PIUs of one circuit in words. It remembers what each session has bound and attached.
import { hexOf } from '../../codecs/hex.js';
import {
  buildPiu,
  isNetworkService,
  parseTh,
  Reassembler,
  requestName,
  RH,
  senseOf,
  type Piu,
} from '../../codecs/sna/index.js';
import { AttachMask } from './attach-mask.js';
import { describeCommand } from './command-words.js';
import { noting, senseInWords, showData, type DecodeOptions, type Description } from './description.js';
import { Lu61Words } from './lu61-words.js';
import { looksLikeLu62, Lu62Words } from './lu62-words.js';

/** The two directions of a circuit, in either order. */
export type Way = 0 | 1;
type Pair<Value> = readonly [Value, Value];

const CHAIN_PLACES = ['middle', 'last', 'first', 'only'] as const;
const FLAGS = { BB: RH.bb, EB: RH.eb, CEB: RH.ceb, CD: RH.cd, QRI: RH.qri, pacing: RH.pacing };
const FROM_HOST = ['ACTPU', 'ACTLU', 'BIND'];
const LU_LEVEL_AT = 15;

function indicatorsOf({ rh, expedited }: Piu): string[] {
  const level = (rh & RH.dr1 ? 1 : 0) + (rh & RH.dr2 ? 2 : 0);
  const isData = !(rh & RH.category);
  const words: string[] = expedited ? ['expedited'] : [];
  if (rh & RH.response) {
    if (level > 0) words.push(`DR${level}`);
  } else {
    if (isData) words.push(CHAIN_PLACES[((rh & RH.only) >> 16) as 0 | 1 | 2 | 3]);
    if (isData && rh & RH.fi) words.push('FI');
    words.push(level === 0 ? 'RQN' : `RQ${rh & RH.exception ? 'E' : 'D'}${level}`);
  }
  return [...words, ...Object.entries(FLAGS).flatMap(([name, bit]) => (rh & bit ? name : []))];
}

function titleOf(piu: Piu, command: string | undefined): string {
  const { rh, ru } = piu;
  if (!(rh & RH.response)) {
    return (
      command ?? (rh & RH.category || isNetworkService(piu) ? `request ${hexOf(ru[0] ?? 0, 2)}` : 'data')
    );
  }
  if (!(rh & (RH.dr1 | RH.dr2)) && rh & RH.pacing) return 'pacing response';
  return `${rh & RH.negative ? '-' : '+'}RSP${command ? ` ${command}` : ''}`;
}

class SessionWords {
  /** Until a BIND or a header shows it, LU6.1 is assumed. */
  isLu62 = false;
  readonly lu61: Pair<Lu61Words>;
  readonly lu62: Pair<Lu62Words>;

  constructor(options: DecodeOptions) {
    const conversation = { mapped: false };
    this.lu61 = [new Lu61Words(options), new Lu61Words(options)];
    this.lu62 = [new Lu62Words(options, conversation), new Lu62Words(options, conversation)];
  }

  tellData(way: Way, piu: Piu, lines: string[]): void {
    this.isLu62 ||= looksLikeLu62(piu);
    const other = way === 0 ? 1 : 0;
    // Whatever the partner left unfinished ends when this side begins a chain that is no bid.
    if (piu.rh & RH.bc && !(piu.rh & RH.bb)) this.lu62[other].reset();
    if (piu.rh & RH.bb) this.lu62[way].reset();
    (this.isLu62 ? this.lu62 : this.lu61)[way].tell(piu, lines);
  }
}

export class SnaDecoder {
  readonly #segments = [new Reassembler(), new Reassembler()] as const;
  readonly #passwords = new AttachMask();
  readonly #sessions = new Map<string, SessionWords>();
  #hostWay?: Way;

  constructor(private readonly options: DecodeOptions) {}

  /** Takes a PIU or a segment. A segmented RU is described whole, with its last segment. */
  describe(way: Way, frame: Buffer): Description {
    const bytes = Buffer.from(frame);
    this.#passwords.apply(way, bytes);
    const description: Description = { layer: 'sna', title: 'frame', details: [], bytes };
    return noting(description, () => {
      const header = parseTh(bytes);
      description.sequence = header.snf;
      description.session = this.#sessionName(way, header);
      const piu = this.#segments[way].push(bytes);
      if (!piu)
        return void Object.assign(description, { title: `${header.position} segment`, routine: true });
      if (header.position !== 'whole') description.bytes = buildPiu(piu);
      this.#describePiu(way, piu, description);
    });
  }

  #describePiu(way: Way, piu: Piu, description: Description): void {
    const { rh, ru, daf, oaf, odai } = piu;
    const { details } = description;
    const isResponse = (rh & RH.response) !== 0;
    const command = requestName(piu);
    if (!isResponse && command && FROM_HOST.includes(command)) this.#hostWay = way;
    description.session = this.#sessionName(way, piu);
    description.title = titleOf(piu, command);
    description.indicators = indicatorsOf(piu);

    const key = way === 0 ? `${odai} ${daf} ${oaf}` : `${odai} ${oaf} ${daf}`;
    const binds = command === 'BIND' && !isResponse;
    let session = this.#sessions.get(key);
    if (!session || binds) this.#sessions.set(key, (session = new SessionWords(this.options)));
    if (binds) session.isLu62 = ru[LU_LEVEL_AT] === 2;
    if (command === 'CANCEL' && !isResponse) session.lu61[way].inChain = false;
    if (rh & RH.bb) for (const direction of session.lu61) direction.forgetAttach();

    const sense = senseOf(piu);
    if (sense) details.push(`sense ${senseInWords(sense)}`);
    else if (command) details.push(...describeCommand(command, isResponse, ru));
    else if (isResponse || rh & RH.category) return;
    else if (description.session.startsWith('SSCP')) details.push(showData(ru, this.options));
    else session.tellData(way, piu, details);
  }

  #sessionName(way: Way, { daf, oaf, odai }: Pick<Piu, 'daf' | 'oaf' | 'odai'>): string {
    if (!odai && (daf === 0 || oaf === 0)) return daf === oaf ? 'SSCP-PU' : `SSCP-LU ${daf + oaf}`;
    if (this.#hostWay === undefined) return `LU ${Math.max(daf, oaf)}`;
    return `LU ${way === this.#hostWay ? daf : oaf}`;
  }
}
