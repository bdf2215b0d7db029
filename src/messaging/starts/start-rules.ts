// Turns a START as the caller wrote it into the start that is stored, or says which rule it breaks.
import { randomInt } from 'node:crypto';
import { MAX_VLVB_RECORD, RECFM } from '../../../codecs/fmh/index.js';
import { newId } from '../../../queues/ids.js';
import { digest } from '../../../queues/keys.js';
import type { Message, Start } from '../../../queues/start-record.js';
import { GatewayError, invreq } from '../../core/errors.js';
import { checkWork, type Origin as RequestOrigin } from '../../core/shipping.js';
import { toBase64 } from '../../config/records.js';
import { usualRecfm } from '../../protocols/attach-header.js';
import { isImsCommand } from '../../security/raw-access.js';
import type { System } from '../../core/system.js';
import type { StartRequest } from '../schemas.js';
import { workOf } from './shipped-starts.js';
import { splitOwnHeaders, startFlow } from './start-flows.js';
import { checkFits } from './start-size.js';

export const ISC_EDITOR = 'ISCEDT';
const MADE_UP_TERMINAL = /^\$.{7}$/;
const ASYNCHRONOUS_COMMAND = /^[\p{Cc} ]*\/(DIS|RDI|FOR)/iu;
const COMMAND_PREFIX_LENGTH = 64;

interface Origin {
  owner: string;
  user?: string;
  now: number;
  key?: string;
  service?: string;
  correlation?: string;
  trace?: Record<string, string>;
  origin?: RequestOrigin;
}

/** Eight characters that begin with `$` are reserved for these. */
export function isMadeUpTerminal(name: string | undefined): name is string {
  return name !== undefined && MADE_UP_TERMINAL.test(name);
}

function makeUpTerminal(): string {
  return `$${randomInt(36 ** 7)
    .toString(36)
    .toUpperCase()
    .padStart(7, '0')}`;
}

export function correlationOf(sysid: string, rtransid: string | undefined, value: string): string {
  return digest(sysid, rtransid, value);
}

export function reqidOf(owner: string, sysid: string, reqid: string): string {
  return digest(owner, sysid, reqid);
}

function checkUnscheduled(request: StartRequest): void {
  if (request.nocheck === false) throw invreq('nocheck', 'NOCHECK is mandatory on a START to IMS');
  if (request.protect === false) throw invreq('protect', 'PROTECT is mandatory on a START to IMS');
  if (request.interval) throw invreq('interval', 'a START to IMS cannot be delayed: INTERVAL must be 0');
  if (request.time !== undefined) throw invreq('time', 'a START to IMS cannot be delayed, so it has no TIME');
  if (request.queue !== undefined) throw invreq('queue', 'QUEUE cannot be used on a START to IMS');
}

function checkDestination(request: StartRequest, records: readonly Buffer[], { page }: System): void {
  if (request.termid !== undefined) return;
  const head = records[0]?.subarray(0, COMMAND_PREFIX_LENGTH) ?? [];
  const text = Array.from(head, (byte) => String.fromCharCode(page.decodeTable[byte] ?? 0)).join('');
  if (text.trim() === '') {
    throw invreq('termid', 'IMS needs a transaction code or an LTERM, in TERMID or at the start of the data');
  }
  if (isImsCommand(records) && !ASYNCHRONOUS_COMMAND.test(text)) {
    throw invreq('records', 'the only IMS commands that can be started are /DIS, /RDIS and /FOR');
  }
}

function checkCommonRules(request: StartRequest, { rules }: System): void {
  if (request.interval !== undefined && request.time !== undefined) {
    throw invreq('time', 'a START has INTERVAL or TIME, not both');
  }
  if (!rules.queuesMessages && request.transid === undefined)
    throw invreq('transid', 'a START to CICS needs TRANSID');
  if (isMadeUpTerminal(request.rtermid) && !request.bridged) {
    throw invreq('rtermid', 'names of eight characters that begin with $ are reserved for the gateway');
  }
  if (request.mode === 'send-last' && (request.nocheck === false || request.protect === false)) {
    throw invreq('mode', 'SEND LAST is always sent unchecked and under a sync point');
  }
}

/** For a START that travels as a command. */
function checkShipped(request: StartRequest, records: number, { name, shipping }: System): void {
  if (!shipping?.commands.includes('start'))
    throw invreq('sysid', `${name} only links to programs: use a service with program and mode: start`);
  for (const option of ['termid', 'rtransid', 'rtermid', 'queue', 'fmh', 'datastr'] as const)
    if (request[option]) throw invreq(option, `a START to ${name} cannot have ${option.toUpperCase()}`);
  if (request.mode === 'send-last') throw invreq('mode', `${name} takes no SEND LAST`);
  if (records > 1) throw invreq('records', `a START to ${name} has one record`);
}

function checkRecords(records: readonly Buffer[], recfm: number): void {
  if (recfm === RECFM.chain && records.length > 1) throw invreq('recfm', 'a chain of RUs is one record');
  const index = recfm === RECFM.vlvb ? records.findIndex(({ length }) => length > MAX_VLVB_RECORD) : -1;
  if (index < 0) return;
  const field = `records[${index}]`;
  const message = `${field}: a record has at most ${MAX_VLVB_RECORD} bytes, and this has ${records[index]?.length}`;
  throw new GatewayError('too-large', message, { condition: 'LENGERR', field });
}

function dueOf({ time, interval = 0 }: StartRequest, now: number): number {
  return time === undefined ? now + interval : Math.max(now, new Date(time).getTime());
}

/** Each call gives another id, and another made-up terminal. */
export function buildStart(
  request: StartRequest,
  records: readonly Buffer[],
  system: System,
  origin: Origin,
): Message {
  const { owner, user, now, key, service, correlation, trace } = origin;
  const { termid, rtransid, rtermid, queue, fmh, orderingKey, reqid, mode = 'start' } = request;
  const { name: sysid, rules } = system;
  const data = fmh ? splitOwnHeaders(records).records : records;
  const recfm = request.recfm ?? usualRecfm(rules, data.length, system.settings.recordformat);
  const shipped = request.shipped ?? (system.shipping?.exclusive ? { origin: origin.origin } : undefined);
  if (!shipped?.link) {
    checkCommonRules(request, system);
    if (shipped) checkShipped(request, records.length, system);
    if (!rules.schedulesStarts) checkUnscheduled(request);
    if (rules.queuesMessages) checkDestination(request, data, system);
    checkRecords(data, recfm);
  }

  const assured = !rules.schedulesStarts || mode === 'send-last' || service !== undefined;
  const { nocheck = assured, protect = assured } = request;
  const due = dueOf(request, now);
  const madeUpTerminal = rules.queuesMessages && rules.settlesStarts === 'stsn' && rtermid === undefined;
  const start: Start = {
    id: newId(),
    owner,
    user,
    sysid,
    acceptedAt: now,
    due,
    timed: (request.time !== undefined && due > now) || undefined,
    mode,
    transid: shipped ? request.transid : (request.transid ?? ISC_EDITOR),
    termid,
    rtransid,
    rtermid: madeUpTerminal ? makeUpTerminal() : rtermid,
    madeUpTerminal: madeUpTerminal || undefined,
    queue,
    nocheck,
    protect,
    fmh,
    recfm,
    datastr: request.datastr ?? 0,
    service,
    order: orderingKey && digest(owner, sysid, orderingKey),
    reqid: reqid && reqidOf(owner, sysid, reqid),
    correlation: correlation && correlationOf(sysid, rtransid, correlation),
    key,
    correlationValue: correlation || undefined,
    trace,
    shipped,
  };
  const message = { start, records: toBase64(records) };
  if (shipped) checkWork(system, workOf(message));
  else checkFits(startFlow(message, 'end'), system);
  return message;
}

export function isDelayed({ due, acceptedAt }: Start): boolean {
  return due > acceptedAt;
}
