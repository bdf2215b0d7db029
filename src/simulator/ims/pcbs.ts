// What only an IMS program can do: insert to an alternate PCB, switch to another program, and call out.
import { MAX_MESSAGE } from '../../../codecs/imsconnect/index.js';
import { imsName } from '../programs/definition.js';
import type { Region } from '../programs/region.js';
import type { Callouts } from './callouts.js';
import { LINK_LTERM, LTERMS, switchedTo } from './lterms.js';
import type { Input, Output, ReplyTo } from './message.js';
import type { ImsCalls } from './transaction.js';

/** IMS's own, when neither the call nor the descriptor has one. */
const ICAL_TIMEOUT_MS = 10_000;
/** Leaves room for the structures around the data. */
const MAX_ICAL = MAX_MESSAGE - 1024;

export function holdQueue(name: string): string {
  return `tpipe/${name}`;
}

/** The link's own LTERM stands in for a client, where the input came from none. */
function toLink(input: Input): ReplyTo {
  return switchedTo({ ...input, destination: LINK_LTERM });
}

/** Where the reply goes of a program that runs after its sender has had an answer. */
export function laterReplyTo(input: Input): ReplyTo {
  return input.laterReplyTo ?? toLink(input);
}

/** No reroute applies to it. A name that is no LTERM counts as a descriptor for the tpipe of that name. */
function alternateDestination(input: Input, destination: string | undefined): ReplyTo {
  if (destination === undefined) return input.tpipe ? { queue: holdQueue(input.tpipe) } : toLink(input);
  return LTERMS.includes(destination)
    ? switchedTo({ ...input, destination })
    : { queue: holdQueue(destination) };
}

function checkName(name: string, what: string): string {
  if (imsName.safeParse(name).success) return name;
  throw new RangeError(`${what} has 1 to 8 capitals, digits, @, # or $`);
}

interface Context {
  region: Region;
  callouts: Callouts;
  isTransaction: (code: string) => boolean;
}

/** One run's calls. What it inserts is kept here until it commits. */
export class Pcbs implements ImsCalls {
  readonly inserts: { output: Output; to: ReplyTo }[] = [];
  readonly switches: Input[] = [];

  constructor(
    private readonly context: Context,
    private readonly input: Input,
  ) {}

  readonly insert: ImsCalls['insert'] = (records, destination) => {
    if (destination !== undefined && this.context.isTransaction(checkName(destination, 'a destination')))
      return this.switchTo(destination, records);
    const segments = this.context.region.segmentsOf(records);
    if (segments.length === 0) throw new RangeError('a message has at least one record');
    this.inserts.push({ output: { segments }, to: alternateDestination(this.input, destination) });
  };

  readonly switchTo: ImsCalls['switchTo'] = (code, records = []) => {
    const { region, isTransaction } = this.context;
    if (!isTransaction(code)) throw new RangeError(`there is no transaction ${code} to switch to`);
    const [first = Buffer.alloc(0), ...rest] = region.segmentsOf(records);
    const segments = [Buffer.concat([region.codePage.encode(`${code} `), first]), ...rest];
    this.switches.push({ ...this.input, destination: code, segments });
  };

  readonly ical: ImsCalls['ical'] = async (tpipe, data, { timeout = ICAL_TIMEOUT_MS } = {}) => {
    const { region, callouts } = this.context;
    const bytes = typeof data === 'string' ? region.codePage.encode(data) : Buffer.from(data);
    if (bytes.length > MAX_ICAL) throw new RangeError(`a callout has at most ${MAX_ICAL} bytes`);
    const end = await callouts.call(checkName(tpipe, 'a tpipe'), bytes, timeout, this.input.user);
    return { ...end, ok: end.status === '0000/0000', text: region.codePage.decode(end.data) };
  };
}
