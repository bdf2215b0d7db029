import { toHex } from '../../../codecs/hex.js';
import { buildBind, type BindSide } from '../../../codecs/sna/index.js';
import { comment, macro } from '../../protocols/cards.js';
import { RU_SIZE } from '../../protocols/definitions.js';
import { PROFILES } from '../../sna/session/index.js';
import type { PlannedLink, PlannedPu } from './plan.js';

const MODE_TABLE = 'GWMODES';
const PACING_WINDOW = 7;

/** Its operands are the bytes of the BIND that the simulator sends for this protocol. */
export function modeEntry(
  { modename, settings }: Pick<PlannedLink, 'modename' | 'settings'>,
  parallel?: { cos: string },
): string[] {
  const template = PROFILES[settings.protocol].bind;
  const paced = (side: BindSide): BindSide => ({
    ...side,
    maxRu: RU_SIZE,
    sendWindow: PACING_WINDOW,
    receiveWindow: PACING_WINDOW,
  });
  const bind = buildBind({
    ...template,
    ...(parallel && { parallelSessions: true, cnos: true }),
    primary: paced(template.primary),
    secondary: paced(template.secondary),
  });
  const bytes = (at: number, length = 1): string => `X'${toHex(bind.subarray(at, at + length))}'`;
  return macro(modename, 'MODEENT', {
    LOGMODE: modename,
    TYPE: 0,
    FMPROF: bytes(2),
    TSPROF: bytes(3),
    PRIPROT: bytes(4),
    SECPROT: bytes(5),
    COMPROT: bytes(6, 2),
    SSNDPAC: bytes(8),
    SRCVPAC: bytes(9),
    RUSIZES: bytes(10, 2),
    PSNDPAC: bytes(12),
    PSERVIC: bytes(14, 12),
    APPNCOS: parallel?.cos,
  });
}

export function modeTable(links: readonly PlannedLink[]): string[] {
  const modes = new Map(links.map((link) => [link.modename, link]));
  return [
    ...macro(MODE_TABLE, 'MODETAB'),
    ...[...modes.values()].flatMap((link) => modeEntry(link)),
    ...macro('', 'MODEEND'),
    ...macro('', 'END'),
  ];
}

function puStatement({ settings }: PlannedLink, { name, idblk, idnum, mac, sap }: PlannedPu): string[] {
  const hostCalls = settings.dlsw.caller === 'host';
  const pu = macro(name, 'PU', {
    ADDR: '01',
    PUTYPE: 2,
    IDBLK: idblk,
    IDNUM: idnum,
    CPNAME: settings.cpname?.replace(/.*\./, ''),
    MAXDATA: settings.maxdata,
    MAXPATH: hostCalls ? 1 : undefined,
    DISCNT: 'NO',
    SSCPFM: 'FSS',
    MODETAB: MODE_TABLE,
    ISTATUS: 'ACTIVE',
  });
  return hostCalls ? [...pu, ...macro('', 'PATH', { DIALNO: `01${sap}${mac}`, GRPNM: '<xca-group>' })] : pu;
}

function luStatements({ sysid, settings, netname, modename }: PlannedLink, { lus }: PlannedPu): string[] {
  const LOGAPPL = settings.logon === 'wait' ? netname : undefined;
  return [
    ...comment(`${sysid}: sessions ${lus[0]?.session} to ${lus.at(-1)?.session}, with ${netname}`),
    ...lus.flatMap(({ name, locaddr }) =>
      macro(name, 'LU', { LOCADDR: locaddr, DLOGMOD: modename, LOGAPPL }),
    ),
  ];
}

/** Systems with one IDNUM share a PU, whose LUs VTAM wants in the order of their addresses. */
export function switchedNode(links: readonly PlannedLink[]): string[] {
  const units = links
    .flatMap((link) => link.pus.map((pu) => ({ link, pu })))
    .toSorted((a, b) => (a.pu.name + a.pu.lus[0]?.name).localeCompare(b.pu.name + b.pu.lus[0]?.name, 'en'));
  return [
    ...macro('GWSWNET', 'VBUILD', { TYPE: 'SWNET' }),
    ...units.flatMap(({ link, pu }, index) => [
      ...(units[index - 1]?.pu.name === pu.name ? [] : puStatement(link, pu)),
      ...luStatements(link, pu),
    ]),
  ];
}
