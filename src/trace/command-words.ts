// The RUs of commands, and XIDs, in words.
import { hexOf } from '../../codecs/hex.js';
import {
  parseActlu,
  parseActluResponse,
  parseActpu,
  parseBind,
  parseInitSelf,
  parseNotify,
  parseStatus,
  parseStsnRequest,
  parseStsnResponse,
  parseTermSelf,
  parseUnbind,
  parseUserData,
  parseXid,
  PROCESSES,
  UNBIND,
  type Bind,
  type BindSide,
} from '../../codecs/sna/index.js';
import { fields, senseInWords } from './description.js';

const UNBIND_TYPES: Readonly<Record<number, string>> = {
  [UNBIND.normal]: 'normal end',
  [UNBIND.bindFollows]: 'a new BIND follows',
  [UNBIND.cleanup]: 'clean-up',
  [UNBIND.failure]: 'session failure',
};

function describeSide(name: string, side: BindSide): string {
  const processes = Object.entries(PROCESSES).flatMap(([process, bit]) =>
    side.processes & bit ? process : [],
  );
  return `${name} sends: ${fields({
    ru: side.maxRu || 'unstated',
    window: side.sendWindow || 'unpaced',
    responses: side.responses,
    chains: side.multiRuChains,
    'end-bracket': side.mayEndBracket,
    prepare: side.prepare,
    processes: processes.join(','),
  })}`;
}

function describeBind(bind: Bind): string[] {
  const { qualifiers, mode, pluName, sluName } = parseUserData(bind.userData);
  const lu62 = bind.luType === 6 && bind.luLevel === 2;
  const opener = bind.primarySendsFirst ? 'primary' : 'secondary';
  return [
    fields({
      type: `LU${bind.luType === 6 ? (lu62 ? '6.2' : '6.1') : bind.luType}`,
      plu: bind.plu || pluName,
      slu: bind.slu || sluName,
      mode,
      qualifiers: qualifiers && `${qualifiers.primary},${qualifiers.secondary}`,
      fm: bind.fmProfile,
      ts: bind.tsProfile,
      negotiable: bind.negotiable,
    }),
    fields({
      'first-speaker': bind.primaryWins ? 'primary' : 'secondary',
      starts: bind.betweenBrackets ? 'between-brackets' : `in-bracket,${opener}-sends`,
      ...(lu62
        ? { synclevel: bind.syncLevel, security: bind.acceptsSecurity, parallel: bind.parallelSessions }
        : { 'has-numbers': bind.hasNumbers, 'bis-sent': bind.bisSent }),
    }),
    describeSide('primary', bind.primary),
    describeSide('secondary', bind.secondary),
  ];
}

function describeStsn(
  flows: Record<'secToPri' | 'priToSec', { action?: string; result?: string; value: number }>,
): string {
  const { secToPri, priToSec } = flows;
  const words = ({ action, result, value }: typeof secToPri): string => `${action ?? result} ${value}`;
  return `secondary to primary: ${words(secToPri)}; primary to secondary: ${words(priToSec)}`;
}

type Words = Readonly<Record<string, (ru: Buffer) => string | string[]>>;

const REQUESTS: Words = {
  ACTPU(ru) {
    const { activation, sscpId } = parseActpu(ru);
    return fields({ activation, sscp: sscpId });
  },
  ACTLU: (ru) => fields({ ...parseActlu(ru) }),
  NOTIFY(ru) {
    const status = parseNotify(ru);
    return status ? `the LU is ${status.enabled ? 'enabled' : 'disabled'}` : [];
  },
  'INIT-SELF': (ru) => fields({ ...parseInitSelf(ru) }),
  'TERM-SELF': (ru) => fields({ ...parseTermSelf(ru) }) || [],
  BIND: (ru) => describeBind(parseBind(ru)),
  UNBIND(ru) {
    const { type, sense } = parseUnbind(ru);
    return fields({
      type: `${hexOf(type, 2)} (${UNBIND_TYPES[type] ?? 'outage'})`,
      sense: sense && sense !== '00000000' && senseInWords(sense),
    });
  },
  STSN: (ru) => describeStsn(parseStsnRequest(ru)),
  LUSTAT: (ru) => `status ${senseInWords(parseStatus(ru))}`,
  SIGNAL(ru) {
    const code = parseStatus(ru);
    return `code ${code}${code.startsWith('0001') ? ' (asks for the turn)' : ''}`;
  },
};

const RESPONSES: Words = {
  ACTLU: (ru) => `the LU is ${parseActluResponse(ru).enabled ? 'enabled' : 'disabled'}`,
  BIND: (ru) => (ru.length > 1 ? describeBind(parseBind(ru)) : []),
  STSN: (ru) => describeStsn(parseStsnResponse(ru)),
};

/** The parameters of a command or of its positive response. */
export function describeCommand(name: string, isResponse: boolean, ru: Buffer): string[] {
  return [(isResponse ? RESPONSES : REQUESTS)[name]?.(ru) ?? []].flat();
}

export function describeXid(bytes: Buffer): string {
  if (bytes.length === 0) return 'null XID';
  const { format, nodeType, idblk, idnum, cpName, state, role, maxBtu } = parseXid(bytes);
  const node = { format, 'node-type': nodeType, idblk: hexOf(idblk, 3), idnum: hexOf(idnum, 5) };
  return `XID ${fields({ ...node, cp: cpName, state, role, 'max-btu': maxBtu })}`;
}
