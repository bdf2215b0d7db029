// What CICS needs for the host program. host/cics/LU61CSD.txt is this text with the defaults.
import { DEFAULT_PATH } from './http.js';
import { MAX_MESSAGE } from './items.js';

export interface CicsWebSite {
  port?: number;
  path?: string;
  /** `client` also asks the gateway for a certificate. */
  tls?: boolean | 'client';
  /** Whether the gateway sends a user id and a password. */
  authenticate?: boolean;
}

/** DFHCSDUP reads columns 1 to 71. An asterisk in column 72 continues a value on the next line. */
function cards(line: string): string {
  return line.length > 71 ? `${line.slice(0, 71)}*\n${cards(line.slice(71))}` : line;
}

function define(resource: string, ...lines: string[]): string[] {
  return [`DEFINE ${resource} GROUP(LU61WEB)`, ...lines.map((line) => cards(`       ${line}`))];
}

/** Input for DFHCSDUP. */
export function cicsWebDefinitions(site: CicsWebSite = {}): string {
  const { port = 8064, path = DEFAULT_PATH, tls = true, authenticate = true } = site;
  const ssl = tls === 'client' ? 'CLIENTAUTH' : tls ? 'YES' : 'NO';
  const program = 'LANGUAGE(COBOL) DATALOCATION(ANY) EXECKEY(USER)';
  return [
    '* The host program of lu61-gateway. Change the data set name.',
    ...define(
      'TCPIPSERVICE(LU61WEB)',
      `PROTOCOL(HTTP) PORTNUMBER(${port}) STATUS(OPEN)`,
      'TRANSACTION(CWXN) URM(DFHWBAAX) SOCKETCLOSE(NO)',
      `MAXDATALEN(${Math.ceil(MAX_MESSAGE / 1024)})`,
      `SSL(${ssl}) AUTHENTICATE(${authenticate ? 'BASIC' : 'NO'})`,
    ),
    ...define(
      'URIMAP(LU61WEB)',
      `USAGE(SERVER) SCHEME(${tls ? 'HTTPS' : 'HTTP'}) HOST(*)`,
      `PATH(${path})`,
      'TCPIPSERVICE(LU61WEB) ANALYZER(NO)',
      'PROGRAM(LU61WEB) TRANSACTION(LU6W)',
    ),
    ...define(
      'TRANSACTION(LU6W)',
      'PROGRAM(DFHWBA) TASKDATALOC(ANY)',
      'DTIMOUT(30) SPURGE(YES) RESSEC(YES) CMDSEC(NO)',
    ),
    ...define('TRANSACTION(LU6P)', 'PROGRAM(LU61PURG) TASKDATALOC(ANY)'),
    ...define('PROGRAM(LU61WEB)', program),
    ...define('PROGRAM(LU61PURG)', program),
    ...define(
      'FILE(LU61IDS)',
      'DSNAME(LU61.IDS) RECORDFORMAT(V) STRINGS(20)',
      'ADD(YES) READ(YES) UPDATE(YES) DELETE(YES) BROWSE(YES)',
      'RECOVERY(BACKOUTONLY)',
    ),
    '',
  ].join('\n');
}
