import { comment } from '../cards.js';
import type { Section } from '../definitions.js';
import type { Settings } from './driver.js';

const EXITS = { SAMPL1: 'HWSSMPL1', SAMPLE: 'HWSSMPL0' };

export function imsconnectDefinitions(settings: Settings, name: string): Section {
  const { address, datastore, exit, racf, tls, sessions, recoverableSessions } = settings;
  const ports = [...new Set(address.map(({ port }) => port))].join(',');
  const lines = [
    ...comment(
      `MAXSOC must leave each gateway ${sessions + recoverableSessions} sockets, and one more for each reply queue.` +
        (tls ? ' TLS needs an AT-TLS rule for the port.' : '') +
        (racf ? ` The user ${racf.user} needs access to the transactions.` : ''),
    ),
    `HWS (ID=<name>,RACF=${racf ? 'Y' : 'N'})`,
    `TCPIP (HOSTNAME=<tcpip-job>,PORTID=(${ports}),EXIT=(${EXITS[exit]}))`,
    `DATASTORE (ID=${datastore},GROUP=<xcf-group>,`,
    '  MEMBER=<xcf-member>,TMEMBER=<ims-otma-member>)',
  ];
  return { title: `IMS Connect for ${name}: its HWSCFG member`, lines };
}
