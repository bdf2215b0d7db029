// The kinds of call in the soak. Each sends a name of its own and gets it back, so a stray reply is noticed.
import type { Answer } from './rig.js';

export interface CallKind {
  kind: string;
  route: string;
  request(name: string): object;
  nameIn(body: Answer['body']): unknown;
  failedIn?(body: Answer['body']): boolean;
}

/** The back end that IMS calls out to. */
export const BACKEND = 'SAME';

function lookup(kind: string, service: string): CallKind {
  return {
    kind,
    route: `/v1/services/${service}`,
    request: (name) => ({ 'IN-COMMAND': 'DISPLAY', 'IN-LAST-NAME': name }),
    nameIn: (body) => body['OUT-LAST-NAME'],
  };
}

function converse(kind: string, sysid: string, request: CallKind['request']): CallKind {
  return { kind, route: `/v1/systems/${sysid}/converse`, request, nameIn: ({ records }) => String(records) };
}

function link(kind: string, sysid: string): CallKind {
  return {
    kind,
    route: `/v1/systems/${sysid}/link`,
    request: (name) => ({ program: 'REVERSE', commarea: [...name].reverse().join('') }),
    nameIn: ({ commarea }) => commarea,
  };
}

const echo = (name: string): object => ({ attach: { process: 'ECHO' }, records: [name] });

export const CALL_KINDS: readonly CallKind[] = [
  lookup('LU6.1', 'phonebook'),
  lookup('LU6.1 over Enterprise Extender', 'phonebook-ee'),
  lookup('IMS Connect', 'phonebook-tcp'),
  converse('APPC', 'CICA', echo),
  converse('APPC over Enterprise Extender', 'CICP', echo),
  link('cics-web', 'CICW'),
  link('ELM', 'CICE'),
  {
    ...converse('callout', 'IMSC', (name) => ({ records: [`CALLOUT ${BACKEND} ${name}`] })),
    // The program answers so when a fault has cut its callout.
    failedIn: ({ records }) => String(records).startsWith('ICAL FAILED'),
  },
];
