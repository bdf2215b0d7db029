// What XID3 settles: whether the partner can do Enterprise Extender, which of us is primary, and the TG number.
import { buildXid3, HPR_OPTION, type Xid3 } from '../../../codecs/hpr/index.js';
import { encodeName, MAX_QUALIFIED_NAME } from '../../../codecs/sna/fields.js';
import { HPR_SENSE, LEAST_PACKET, LINK_LABEL } from './constants.js';
import type { LinkContext, Partner } from './context.js';
import type { HprTuning } from './tuning.js';
import { HprError } from './types.js';

/** Lower numbers are agreed beforehand. */
const FIRST_NEGOTIATED_TG = 21;
const ALL_OPTIONS = HPR_OPTION.noLinkRecovery | HPR_OPTION.rtp | HPR_OPTION.controlFlows | HPR_OPTION.ldlc;

const refusal = (what: string, sense: string): HprError =>
  new HprError('xid', `the partner ${what}`, { sense });
const inEbcdic = (name: string): Buffer => encodeName(name, 'cpName', MAX_QUALIFIED_NAME);
const isQualified = (name: string): boolean => /^[^.]{1,8}\.[^.]{1,8}$/.test(name);

/** One activation. Its methods throw the `HprError` with which we refuse the partner. */
export class Negotiation {
  role: HprTuning['role'];
  tg: number;
  /** Set by the partner's first negotiating XID3. */
  partner?: Partner;
  /** Whether the partner's last XID3 had our TG number and the other role. */
  agreed = false;

  constructor(
    private readonly context: LinkContext,
    private readonly expectedName?: string,
  ) {
    ({ role: this.role, tg: this.tg } = context.tuning);
  }

  xid(state: Xid3['state'], error?: string): Buffer {
    const { tuning, nce, cpName, idblk, idnum } = this.context;
    const { role, tg } = this;
    const controlFlows = {
      maxSendPacket: tuning.maxPacket,
      pathSwitchMs: 0,
      flags: 0,
      cp: nce,
      routeSetup: nce,
    };
    const capabilities = { flags: ALL_OPTIONS, linkLabel: LINK_LABEL, sap: tuning.sap, controlFlows };
    return buildXid3({
      ...{ idblk, idnum, cpName, state, role, tg, error },
      options: tuning.xidOptions,
      maxBtu: tuning.maxPacket,
      complete: state === 'negotiating' && role === 'secondary' && this.agreed,
      capabilities: state === 'prenegotiation' ? undefined : capabilities,
    });
  }

  prenegotiate(xid: Xid3, isCommand: boolean): void {
    if (xid.cpName !== undefined) this.#checkName(xid.cpName);
    if (isCommand && !xid.describesLink)
      throw refusal('named no TG in its first XID3', HPR_SENSE.noLinkVector);
  }

  negotiate(xid: Xid3): void {
    const cpName = this.#checkName(xid.cpName ?? '');
    const { flags = 0, sap, linkLabel, controlFlows } = xid.capabilities ?? {};
    if (!linkLabel) throw refusal('does not offer HPR', HPR_SENSE.noHpr);
    if (!(flags & HPR_OPTION.rtp)) throw refusal('does not offer RTP', HPR_SENSE.noRtp);
    if (!(flags & HPR_OPTION.controlFlows)) {
      throw refusal('does not offer control flows over RTP', HPR_SENSE.noControlFlows);
    }
    if (!(flags & HPR_OPTION.ldlc)) throw refusal('does not offer LDLC', HPR_SENSE.noLdlc);
    if (sap === undefined) throw refusal('named no SAP for its packets', HPR_SENSE.noSap);
    if (!controlFlows) throw refusal('named no endpoint for route setup', HPR_SENSE.noControlFlowVector);
    const maxPacket = Math.min(xid.maxBtu ?? 0, controlFlows.maxSendPacket, this.context.tuning.maxPacket);
    if (maxPacket < LEAST_PACKET) {
      throw refusal(
        `takes packets of ${maxPacket} bytes; the least is ${LEAST_PACKET}`,
        HPR_SENSE.smallPacket,
      );
    }
    const weAreHigher = inEbcdic(this.context.cpName).compare(inEbcdic(cpName)) > 0;
    this.role = this.#roleAgainst(xid, weAreHigher);
    this.tg = this.#tgAgainst(xid.tg, weAreHigher);
    this.agreed = xid.role !== 'negotiable' && xid.tg === this.tg && this.tg !== 0;
    this.partner = { cpName, tg: this.tg, sap, maxPacket, linkLabel, routeSetup: controlFlows.routeSetup };
  }

  #checkName(name: string): string {
    const wrong = (what: string): HprError => refusal(what, HPR_SENSE.wrongPartner);
    if (!isQualified(name)) throw wrong('gave no CP name of the form NETID.NAME');
    if (name === this.context.cpName) throw wrong(`has our own CP name, ${name}`);
    if (name !== (this.expectedName ?? name)) throw wrong(`is ${name}, not ${this.expectedName}`);
    return name;
  }

  #roleAgainst({ role, idblk, idnum }: Xid3, weAreHigher: boolean): 'primary' | 'secondary' {
    const ours = this.context.tuning.role;
    if (ours !== 'negotiable') {
      if (role === ours) throw refusal(`insists on being ${role}, as we do`, HPR_SENSE.badXid);
      return ours;
    }
    if (role === 'primary') return 'secondary';
    if (role === 'secondary') return 'primary';
    const difference = this.context.idblk - idblk || this.context.idnum - idnum;
    return (difference === 0 ? weAreHigher : difference > 0) ? 'primary' : 'secondary';
  }

  #tgAgainst(theirs: number, weAreHigher: boolean): number {
    const ours = this.context.tuning.tg;
    if (theirs === 0) return this.tg || (weAreHigher ? FIRST_NEGOTIATED_TG : 0);
    if (ours === 0 || ours === theirs) return theirs;
    if (Math.min(ours, theirs) < FIRST_NEGOTIATED_TG) {
      throw refusal(`has TG number ${theirs}, and we have ${ours}`, HPR_SENSE.badTg);
    }
    return weAreHigher ? ours : theirs;
  }
}
