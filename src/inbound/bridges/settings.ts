import { z } from 'zod';
import { choice, hostName, milliseconds, oneOrMore } from '../../config/fields.js';
import { sourceSettings } from '../../core/copybook-settings.js';
import type { PartnerRules } from '../../core/rules.js';
import { synclevels, transactionName } from '../fields.js';
import { driverOf, type SystemSettings } from '../../protocols/index.js';
import type { RacfSettings } from '../../protocols/racf/settings.js';
import { localUserOf } from '../../protocols/racf/users.js';

/** The longest name that an LU6.1 header or a start can carry. */
const LONGEST_NAME = 8;

const pattern = z
  .string()
  .regex(/^(?:[\w@#$.-]{1,64}|[\w@#$.-]{0,63}\*)$/, 'expected a transaction, or the start of a name and *')
  .toUpperCase();

const layout = z.union([
  choice(['text', 'none']),
  z.strictObject({
    copybook: z.string().min(1).describe('Its text fields are converted, and all else passes unchanged'),
    record: z.string().optional().describe('The level 01 to use, if there are several'),
    ...sourceSettings,
    prefix: z
      .literal([0, 4, 6])
      .optional()
      .describe('The bytes of LL and ZZ that the layout begins with; by default told from their names'),
  }),
]);

export const bridgeSettings = z.strictObject({
  from: hostName.describe('The system whose conversations and starts it takes'),
  transaction: oneOrMore(pattern).describe(
    'The transactions to pass on. A final * matches the rest of a name',
  ),
  to: hostName.describe('The system that runs them'),
  remotename: transactionName.optional().describe("The transaction's name there, if it is another"),
  replies: oneOrMore(pattern).default([]).describe('The return transactions whose starts go the other way'),
  convert: z
    .union(
      [
        choice(['text', 'none']),
        z.strictObject({
          request: layout.describe('For records on their way to `to`'),
          reply: layout.describe('For records on their way back'),
        }),
      ],
      {
        error: 'expected text, none, or request and reply, each of them text, none or {copybook: FILE}',
      },
    )
    .optional()
    .describe('How records change code page. It is needed if the two systems differ'),
  recfm: z.literal([1, 4]).optional().describe('The record format for `to`: 1 is VLVB, and 4 a chain of RUs'),
  editor: hostName.optional().describe('To IMS: the editor or an MFS MID, in place of ISCEDT'),
  synclevels: synclevels.describe('From APPC: the sync levels at which it can be attached; by default all'),
  remoteSynclevel: z.literal([0, 1, 2]).optional().describe('To APPC: the highest sync level to ask for'),
  timeout: milliseconds.min(1).optional().describe('How long `to` may take; by default limits.timeout'),
});

export type BridgeSettings = z.output<typeof bridgeSettings>;
export type LayoutSettings = z.output<typeof layout>;

interface Checked {
  systems: Record<string, SystemSettings>;
  bridges: Record<string, BridgeSettings>;
  backends: Record<string, { from?: string[] }>;
}

type Bridged = SystemSettings & { listen?: unknown; local?: boolean };

const rulesOf = ({ protocol, kind }: Bridged): PartnerRules => driverOf(protocol).rules(kind);

const NO_LOCAL_USER = 'has racf.userFrom, so it needs racf.localUser for the work that a bridge brings';

function lacksLocalUser(system: Bridged): boolean {
  const racf: RacfSettings | undefined = 'racf' in system ? system.racf : undefined;
  return racf?.userFrom !== undefined && localUserOf(racf) === undefined;
}

/** The key at fault and why, for a bridge by itself. */
function faultOf(bridge: BridgeSettings, from: Bridged, to: Bridged): [string, string] | undefined {
  const { transaction, remotename, convert, editor, remoteSynclevel } = bridge;
  const { attachBy, queuesMessages } = rulesOf(to);
  if (convert === undefined && (from.ccsid !== to.ccsid || from.swapNewline !== to.swapNewline)) {
    const why = 'the two systems have different code pages, and only you know which bytes are text';
    return ['convert', `${why}; give text, none, or copybooks for request and reply`];
  }
  for (const [key, system] of [
    ['from', from],
    ['to', to],
  ] as const) {
    if (rulesOf(system).queuesMessages && system.listen)
      return [key, `only a gateway connects to listen, so ${bridge[key]} needs kind: cics`];
  }
  if (remotename && (transaction.length > 1 || transaction.some((name) => name.endsWith('*')))) {
    return ['remotename', 'this needs a single transaction, without *'];
  }
  if (attachBy !== 'connect' && (remotename?.length ?? 0) > LONGEST_NAME) {
    return ['remotename', `only APPC carries more than ${LONGEST_NAME} characters`];
  }
  if (editor && !queuesMessages) return ['editor', `this is for IMS, and ${bridge.to} is CICS`];
  if (editor === 'BASICEDT')
    return ['editor', "BASICEDT ignores the transaction's name, so the partner's data could name any other"];
  if (remoteSynclevel !== undefined && attachBy !== 'connect') return ['remoteSynclevel', 'this is for APPC'];
  if (lacksLocalUser(to)) return ['to', `${bridge.to} ${NO_LOCAL_USER}`];
  if (bridge.replies.length > 0 && lacksLocalUser(from))
    return ['replies', `${bridge.from} ${NO_LOCAL_USER}`];
  if (!to.localq)
    return ['to', `a bridged start has to wait while its link is down, so ${bridge.to} needs localq`];
  const circles = bridge.from === bridge.to && to.local && !remotename;
  return circles ? ['to', 'this would pass each conversation back to the bridge itself'] : undefined;
}

export function checkBridges(
  { systems, bridges, backends }: Checked,
  refuse: (path: string[], message: string) => void,
): void {
  const taken = new Map<string, string>();
  for (const [name, { from = Object.keys(systems) }] of Object.entries(backends)) {
    for (const sysid of from) taken.set(`${name.toUpperCase()} from ${sysid}`, `the back end ${name}`);
  }
  for (const [name, bridge] of Object.entries(bridges)) {
    const [from, to] = [systems[bridge.from], systems[bridge.to]];
    const fault = from && to && faultOf(bridge, from, to);
    if (fault) refuse([name, fault[0]], fault[1]);
    for (const [key, sysid] of [
      ['transaction', bridge.from],
      ['replies', bridge.to],
    ] as const) {
      for (const route of bridge[key].map((each) => `${each} from ${sysid}`)) {
        if (taken.has(route)) refuse([name, key], `${route} already goes to ${taken.get(route)}`);
        taken.set(route, `the bridge ${name}`);
      }
    }
  }
}
