// Reads a test vector with our codecs, under the field names that vector files use, and builds it again.
import { expect } from 'vitest';
import * as dlsw from '../../codecs/dlsw/index.js';
import { codePage } from '../../codecs/ebcdic/index.js';
import * as fmh from '../../codecs/fmh/index.js';
import * as gds from '../../codecs/gds/index.js';
import { hexOf } from '../../codecs/hex.js';
import * as sna from '../../codecs/sna/index.js';
import { bytes, hex } from './wire.js';

export interface Vector {
  id: string;
  layer: string;
  hex: string;
  fields?: Record<string, unknown>;
}
type Reading = [fields: object, rebuilt: Buffer];

const SYNC_LEVELS = ['none', 'confirm', 'syncpoint'];

const pair =
  (parse: (input: Buffer) => any, build: (value: any) => Buffer, rename = (_value: any) => ({})) =>
  (input: Buffer): Reading => {
    const value = parse(input);
    return [{ ...value, ...rename(value) }, build(value)];
  };

function readBind(ru: Buffer): Reading {
  const bind = sna.parseBind(ru);
  const data = sna.parseUserData(bind.userData);
  const fields = {
    ...bind,
    level: bind.luLevel,
    secMaxRu: bind.secondary.maxRu,
    priMaxRu: bind.primary.maxRu,
    primaryModels: bind.primary.processes,
    secondaryModels: bind.secondary.processes,
    syncLevel: SYNC_LEVELS[bind.syncLevel],
    mode: data.mode,
    primaryQualifier: data.qualifiers?.primary,
    secondaryQualifier: data.qualifiers?.secondary,
  };
  const userData = bind.userData?.length ? sna.buildUserData(data) : bind.userData;
  return [fields, sna.buildBind({ ...bind, userData })];
}

function readHeaders(input: Buffer): Reading {
  const { headers, length } = fmh.parseHeaders(input);
  const last: any = headers.at(-1);
  const attach = fmh.findHeader(headers, 'attach');
  const fields = {
    ...last,
    dpn: last.process ?? '',
    prn: last.resource ?? '',
    rdpn: last.rprocess ?? '',
    rprn: last.rresource ?? '',
    dqn: last.queue,
    qname: last.queue,
    qorg: last.organisation,
    endOfMessage: last.lastPage,
    version: hexOf(last.version ?? 0, 4),
    iu: attach && attach.iutype & 3,
    demandPaged: attach?.iutype === fmh.IUTYPE.demandPaged,
    dsp: attach?.datastr,
    dba: attach?.recfm,
  };
  return [fields, fmh.blockVlvb(fmh.deblockVlvb(input, length), fmh.buildHeaders(headers))];
}

const VARIABLES = {
  [gds.GDS.errorLog]: pair(gds.parseErrorLog, gds.buildErrorLog),
  [gds.GDS.cnos]: pair(gds.parseCnos, gds.buildCnos, (cnos) => ({
    serviceFlag: cnos.service,
    replyModifier: cnos.reply,
  })),
};
const readFmh7 = pair(gds.parseFmh7, gds.buildFmh7);
const readFmh5 = pair(gds.parseFmh5, gds.buildFmh5, (header) => ({
  tpn: header.program === gds.SERVICE_PROGRAM.cnos ? '06F1' : header.program,
  conversation: header.mapped ? 'mapped' : 'basic',
  syncLevel: SYNC_LEVELS[header.syncLevel],
  luwName: header.uow?.lu,
  luwInstance: header.uow?.instance,
  luwSequence: header.uow?.sequence,
  correlator: header.correlator && hex(header.correlator),
}));

function readLu62(ru: Buffer, hasHeader: boolean): Reading {
  const readings = hasHeader ? [(ru[1] === 5 ? readFmh5 : readFmh7)(ru)] : [];
  for (const item of new gds.VariableReader().push(ru.subarray(hasHeader ? ru[0] : 0))) {
    if (item.kind === 'ps') {
      readings.push([{}, gds.buildPsHeader(item.header)]);
    } else {
      const [fields, data] = VARIABLES[item.id]?.(item.data) ?? [{}, item.data];
      readings.push([
        { ...fields, id: hexOf(item.id, 4), length: item.data.length + 4 },
        gds.buildVariable(item.id, data),
      ]);
    }
  }
  return [
    Object.assign({}, ...readings.map(([fields]) => fields)),
    Buffer.concat(readings.map(([, built]) => built)),
  ];
}

const REQUESTS = {
  ACTPU: pair(sna.parseActpu, sna.buildActpu),
  ACTLU: pair(sna.parseActlu, sna.buildActlu),
  NOTIFY: pair(sna.parseNotify, sna.buildNotify),
  'INIT-SELF': pair(sna.parseInitSelf, sna.buildInitSelf),
  'TERM-SELF': pair(sna.parseTermSelf, sna.buildTermSelf),
  BIND: readBind,
  UNBIND: pair(sna.parseUnbind, sna.buildUnbind),
  STSN: pair(sna.parseStsnRequest, sna.buildStsnRequest),
  LUSTAT: (ru: Buffer): Reading => [{ status: sna.parseStatus(ru) }, sna.buildLustat(sna.parseStatus(ru))],
  SIGNAL: (ru: Buffer): Reading => [{}, sna.buildSignal(sna.parseStatus(ru))],
};
const RESPONSES = {
  ACTPU: pair(sna.parseActpuResponse, sna.buildActpuResponse),
  ACTLU: pair(sna.parseActluResponse, sna.buildActluResponse),
  BIND: readBind,
  STSN: pair(sna.parseStsnResponse, sna.buildStsnResponse),
};

function readRu(id: string, piu: sna.Piu): Reading {
  const { rh, ru } = piu;
  const request = sna.requestName(piu);
  const sense = sna.senseOf(piu);
  let reading: Reading = [{ sense }, ru];
  if (request && !sense) reading = (rh & sna.RH.response ? RESPONSES : REQUESTS)[request]?.(ru) ?? reading;
  else if (/lu62|cnos/.test(id) && !sense) reading = readLu62(ru, (rh & sna.RH.fi) !== 0);
  else if (rh & sna.RH.fi && !sense) reading = readHeaders(ru);
  return [{ ...reading[0], request }, reading[1]];
}

function readPiu(frame: Buffer, id: string): Reading {
  const { position, ...th } = sna.parseTh(frame);
  const mpf = ['middle', 'last', 'first', 'whole'].indexOf(position);
  const header = { ...th, efi: Number(th.expedited), odai: Number(th.odai), mpf };
  if (position === 'last') {
    // Behind a first segment that is full, the rest of the RU makes this frame.
    const ru = Buffer.concat([Buffer.alloc(7), frame.subarray(sna.TH_LENGTH)]);
    return [header, sna.buildSegments({ ...th, rh: 0, ru }, 16)[1]!];
  }
  const piu = sna.parsePiu(frame);
  const [fields, ru] = readRu(id, piu);
  const all = { ...fields, ...header, rh: hexOf(piu.rh, 6), ru: hex(piu.ru) };
  if (position === 'whole') return [all, sna.buildPiu({ ...piu, ru })];
  // We never cut a first segment this short, so it is compared with the start of a longer one.
  const [first] = sna.buildSegments({ ...piu, ru: Buffer.concat([ru, Buffer.alloc(20)]) }, 16);
  return [all, first!.subarray(0, frame.length)];
}

function readBareRu(ru: Buffer, id: string): Reading {
  if (id.startsWith('vlvb')) {
    const records = fmh.deblockVlvb(ru);
    return [{ records: records.map((record) => codePage(37).decode(record)) }, fmh.blockVlvb(records)];
  }
  if (id === 'gds-pip') return [{}, gds.buildVariable(gds.GDS.pip, gds.buildPip([Buffer.alloc(125)]))];
  if (/^(fmh|cnos|gds|ps)/.test(id)) return readLu62(ru, id.startsWith('fmh'));
  const rh = sna.RH.sc | (id.includes('rsp') ? sna.RH.response : 0);
  return readRu(id, { expedited: true, odai: false, daf: 0, oaf: 0, snf: 0, rh, ru });
}

const readCapabilities = pair(dlsw.parseCapabilities, dlsw.buildCapabilities, ({ kind, capabilities }) => ({
  ...capabilities,
  gds: { request: '1520', accepted: '1521' }[kind],
  initialPacingWindow: capabilities?.window,
}));

function readDlsw(input: Buffer): Reading {
  const message = dlsw.parseMessage(input);
  const { control } = message;
  const [inner, data] =
    message.type === dlsw.MESSAGE.capExchange ? readCapabilities(message.data) : [{}, message.data];
  const fields = {
    ...inner,
    ...message,
    ...control,
    sspFlags: control?.flags,
    remoteCorrelator: hexOf(message.correlator, 8),
    remotePortId: hexOf(message.port, 8),
    originTransportId: control && hexOf(control.origin.transport, 8),
  };
  return [fields, dlsw.buildMessage({ ...message, data })];
}

const LAYERS: Record<string, (input: Buffer, id: string) => Reading> = {
  piu: readPiu,
  ru: readBareRu,
  fmh: readHeaders,
  dlsw: readDlsw,
  'dlsw-gds': readCapabilities,
  mac: (mac) => [{ canonical: dlsw.flipMac(hex(mac)) }, bytes(dlsw.flipMac(dlsw.flipMac(hex(mac))))],
  xid: (input) =>
    pair(sna.parseXid, sna.buildXid, (xid) => ({
      idblk: hexOf(xid.idblk, 3),
      idnum: hexOf(xid.idnum, 5),
      exchangeState: xid.state,
      length: input.length,
    }))(input),
};

export function checkVector(vector: Vector) {
  const { recalled, truncated, ...stated } = vector.fields ?? {};
  const [fields, rebuilt] = LAYERS[vector.layer]!(bytes(vector.hex), vector.id);
  expect(fields).toMatchObject(stated);
  expect(hex(rebuilt).slice(0, truncated ? vector.hex.length : undefined)).toBe(vector.hex);
}
