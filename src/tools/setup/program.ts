// What `lu61 add service` makes of --program, and its warning for a program that is given as a transaction.
import { statSync } from 'node:fs';
import type { SourceSettings } from '../../core/copybook-settings.js';
import { GatewayError } from '../../core/errors.js';
import { ProgramSource } from './commarea.js';

const PROGRAM_NAME = /^[A-Z0-9@#$]{1,8}$/i;
const TRANSID_LENGTH = 4;

export interface GivenLayouts extends SourceSettings {
  request?: string;
  requestRecord?: string;
  reply?: string;
  replyRecord?: string;
  commarea?: string;
  commareaRecord?: string;
}

type Layouts = Pick<GivenLayouts, 'request' | 'requestRecord' | 'reply' | 'replyRecord'>;

/** `named` is a program's source, or its name. */
export function programOf(named: string, given: GivenLayouts): Layouts & { program: string } {
  const isName = PROGRAM_NAME.test(named) && !statSync(named, { throwIfNoEntry: false })?.isFile();
  const program = isName ? named.toUpperCase() : new ProgramSource(named, given).name;
  if (program === undefined || !PROGRAM_NAME.test(program)) {
    const fault =
      program === undefined ? 'is not a whole program' : `is ${program}, which is no name for CICS`;
    throw new GatewayError('bad-input', `${named} ${fault}: give --program NAME --commarea ${named}`);
  }
  const file = given.commarea ?? (isName ? undefined : named);
  if (file === undefined || given.request !== undefined || given.reply !== undefined)
    return { ...given, program };
  const { commareaRecord: record } = given;
  const found =
    record === undefined ? new ProgramSource(file, given).commarea() : { request: record, reply: record };
  const { requestRecord = found.request, replyRecord = found.reply } = given;
  return { program, request: file, requestRecord, reply: file, replyRecord };
}

/** For a transaction of CICS. A program that takes a COMMAREA would never see the message. */
export function programWarnings(transaction: string, given: GivenLayouts): string[] {
  const linked = [given.request, given.reply].find((file) => file && new ProgramSource(file, given).isLinked);
  const advice = 'If it is a program that is linked to, use --program in place of --transaction';
  if (linked)
    return [`${linked} is written for a COMMAREA or a channel, which a transaction is not given. ${advice}`];
  if (transaction.length <= TRANSID_LENGTH) return [];
  return [
    `${transaction} looks like a program: a CICS transaction has at most ${TRANSID_LENGTH} characters. ${advice}`,
  ];
}
