// Each protocol has a file here with the schema of its systems and the function that opens their link.
import { z } from 'zod';
import type { CodePage } from '../../codecs/ebcdic/index.js';
import { readSecret, type secret } from '../config/secrets.js';
import type { Env } from '../core/env.js';
import { GatewayError } from '../core/errors.js';
import type { Link, LinkLayer, PartnerKind, Protocol } from '../core/link.js';
import type { Logger } from '../core/logger.js';
import type { SecondaryRecovery } from '../core/resync.js';
import type { PartnerRules } from '../core/rules.js';
import type { RunOptions, Shipping } from '../core/shipping.js';
import { Password, SignOn, type Credentials, type Users } from '../net/sign-on/index.js';
import type { Wire } from '../trace/description.js';
import type { Tap } from '../trace/tap.js';
import { ccsid, choice, flag, hostName, milliseconds, orNo } from '../config/fields.js';
import type { Instances } from '../instances/index.js';
import type { EeDefinitions, Section, SnaDefinitions } from './definitions.js';

const MAX_SESSIONS = 4000;

/** The keys that every system has, whatever its protocol. */
export const systemFields = {
  kind: choice(['ims', 'cics']).default('ims').describe('What the partner is'),
  netname: hostName.optional().describe("The partner's VTAM application name; by default the system's name"),
  sessions: z
    .int()
    .min(0)
    .max(MAX_SESSIONS)
    .default(8)
    .describe('How many calls and conversations can run at once'),
  recoverableSessions: z
    .int()
    .min(0)
    .max(MAX_SESSIONS)
    .default(0)
    .describe('Logged sessions, for protected starts and units of work'),
  ccsid: ccsid.default(37).describe("The partner's code page, as 37, IBM-037 or cp037"),
  swapNewline: flag.default(false).describe("Read X'15' as line feed and X'25' as next line"),
  localq: flag.default(true).describe('Hold NOCHECK starts while the link is down'),
  queuelimit: orNo(z.int().min(0)).describe('The most callers that may wait for a session'),
  maxqtime: orNo(milliseconds).describe('Purge a full queue that would take longer than this to clear'),
};

export interface LinkContext {
  /** The system's name in the configuration: its SYSID. */
  name: string;
  /** This gateway's own id: random hex, made once and kept in the data directory. */
  node: string;
  page: CodePage;
  env: Env;
  logger: Logger;
  /** Where the configuration's relative paths start. */
  baseDirectory: string;
  /** For what a link must remember across a restart. Absent when it is only being tested. */
  dataDirectory?: string;
  /** Absent when there is no Redis to log to. */
  recovery?: SecondaryRecovery;
  /** Without it a link takes all its PUs, and asks for no lease. */
  instances?: Instances;
  /** For the console's recording. */
  tap?: Tap;
  /** Told of the user that the link signs on as, so that a reload can change it. */
  signsOn?(signOn: SignOn): void;
  /** Those whom the system's `racf` signs on without a password. Absent if it has none. */
  users?: Users;
  /** One value for all of this gateway's systems, made when it is first asked for. */
  shared<Value>(key: string, make: () => Value): Value;
}

/** A connection, a listener or the like, of whose settings there can be only one set. */
export interface Resource {
  /** For messages. Systems with a resource of one name share it. */
  name: string;
  /** By key, with defaults filled in. */
  settings: Record<string, unknown>;
}

export type CheckedLayer = LinkLayer | 'attach';

/** What most often puts a failed layer right. */
export interface Fix {
  layer: CheckedLayer;
  /** Tested against the sense code, the condition and the message, joined by blanks. */
  when?: RegExp;
  fix: string;
}

/** What `lu61 check --connect` needs to know of a system. */
export interface LinkCheck {
  /**
   * The names of the layers between TLS and the attach, in their order. With `udp` there is no TCP or TLS. A failure
   * of any other counts as `bind`.
   */
  layers: Partial<Record<LinkLayer, string>> & { bind: string };
  fixes: readonly Fix[];
  /** Why its link cannot be tried, if so. */
  untestable: string | undefined;
  /** What each of the link's `unsupported` means. */
  unsupported?: Record<string, { layer: string; detail: string; fix: string }>;
  /** In place of the attach: a harmless test of the link, which resolves with what it has shown. */
  selfTest?: (link: Link, options: RunOptions) => Promise<string>;
}

/** All that the gateway knows of one protocol. */
export interface ProtocolDriver<Schema extends z.ZodType> {
  readonly name: Protocol;
  /** A system's settings, in which `protocol` is the name. */
  readonly settings: Schema;
  /** Of its TCP connections. Enterprise Extender's datagrams have their own mask and decoder, in sna/hpr. */
  readonly wire: Wire;
  rules(kind: PartnerKind, settings?: z.output<Schema>): PartnerRules;
  open(settings: z.output<Schema>, context: LinkContext): Link;
  /** How it carries program links and other CICS commands. Undefined if it cannot. */
  shipping(settings: z.output<Schema>, context: Pick<LinkContext, 'name' | 'page'>): Shipping | undefined;
  /** Reads the system's `racf`, if it has one with a password. */
  credentials(settings: z.output<Schema>, name: string, baseDirectory: string): Credentials | undefined;
  /** What it may have in common with other systems, besides an address. */
  shares(settings: z.output<Schema>): Resource[];
  check(settings: z.output<Schema>): LinkCheck;
  /** What `lu61 definitions` prints for the host. Undefined if the system needs nothing there. */
  definitions(settings: z.output<Schema>, name: string): Section | SnaDefinitions | EeDefinitions | undefined;
}

type Racf = Partial<Omit<Credentials, 'password'>> & { password?: z.output<typeof secret> };

/** A driver's `credentials`, for a protocol whose passwords are of this form. */
export function racfReader(
  form: RegExp,
  expected: string,
): (settings: { racf?: Racf }, name: string, baseDirectory: string) => Credentials | undefined {
  return ({ racf }, name, baseDirectory) => {
    if (racf?.user === undefined || racf.password === undefined) return undefined;
    const { user, group, application } = racf;
    const password = readSecret(racf.password, baseDirectory);
    if (form.test(password)) return { user, password, group, application };
    const field = `systems.${name}.racf.password`;
    throw new GatewayError('bad-input', `${field}: expected ${expected}`, { field });
  };
}

/** Systems that give one `partner` the same credentials are refused together, so that they too try only once. */
export function openSignOn(context: LinkContext, partner: unknown, credentials: Credentials): SignOn {
  const { name, env, logger } = context;
  const passwordOf = ({ user, password, group, application }: Credentials): Password =>
    context.shared(JSON.stringify([partner, user, password, group, application]), () => new Password(env));
  const signOn = context.shared(`sign-on ${name}`, () => new SignOn(name, credentials, passwordOf, logger));
  // A link is opened again only at an operator's word, who may have had the user resumed.
  signOn.use(credentials, { retry: true });
  context.signsOn?.(signOn);
  return signOn;
}
