import { comment } from '../cards.js';
import type { Section } from '../definitions.js';
import { racfAdvice } from '../racf/advice.js';
import { ANSWER_SOCKETS } from './callouts/responder.js';
import { HOST_MARGIN_MS } from './callouts/tpipe.js';
import type { Settings } from './driver.js';

const EXITS = { SAMPL1: 'HWSSMPL1', SAMPLE: 'HWSSMPL0' };
const ON_OUR_WORD =
  'Users come without a password, so whoever reaches the port can claim any. Require a TLS client certificate there, and turn OTMA security on.';

/** An OTMA destination descriptor for each tpipe. Its columns are fixed, and a second card goes on with the first. */
function calloutDescriptors({ callout = [], calloutTimeout, racf }: Settings): string[] {
  if (callout.length === 0) return [];
  const hundredths = Math.ceil((calloutTimeout + HOST_MARGIN_MS) / 10);
  return [
    ...comment(
      `For callouts, MAXSOC must also leave one socket for each tpipe and ${ANSWER_SOCKETS} for the answers.` +
        (racf?.user ? ` The user ${racf.user} needs access to the tpipes.` : '') +
        ' Several gateways on one tpipe need MULTIRTP=Y on the DATASTORE statement.',
    ),
    ...comment("The rest goes in IMS's DFSYDTx member. A program names the descriptor in its ICAL."),
    ...callout.flatMap((tpipe) => [
      `D ${tpipe.padEnd(8)} TYPE=IMSCON TMEMBER=<xcf-member> TPIPE=${tpipe}`,
      `D ${tpipe.padEnd(8)} SYNTIMER=${hundredths}`,
    ]),
  ];
}

export function imsconnectDefinitions(settings: Settings, name: string): Section {
  const { address, datastore, exit, racf, tls, sessions, recoverableSessions } = settings;
  const onOurWord = racf?.userFrom !== undefined && !racf.passticket;
  const ports = [...new Set(address.map(({ port }) => port))].join(',');
  const exits = new Set([EXITS[exit], ...(settings.callout?.length ? [EXITS.SAMPL1] : [])]);
  const lines = [
    ...comment(
      `MAXSOC must leave each gateway ${sessions + recoverableSessions} sockets, two more for unrouted output, and one for each reply queue.` +
        (tls ? ' TLS needs an AT-TLS rule for the port.' : '') +
        (racf?.user
          ? ` The user ${racf.user} needs access to ${racf.userFrom ? 'the hold queues' : 'the transactions'}.`
          : ''),
    ),
    ...[...racfAdvice(racf), ...(onOurWord ? [ON_OUR_WORD] : [])].flatMap((line) => comment(line)),
    ...(racf?.passticket?.type === 'mixed'
      ? comment('The HWS statement must allow mixed case (PSWDMC).')
      : []),
    `HWS (ID=<name>,RACF=${racf && !onOurWord ? 'Y' : 'N'})`,
    `TCPIP (HOSTNAME=<tcpip-job>,PORTID=(${ports}),EXIT=(${[...exits].join(',')}))`,
    `DATASTORE (ID=${datastore},GROUP=<xcf-group>,`,
    '  MEMBER=<xcf-member>,TMEMBER=<ims-otma-member>)',
    ...calloutDescriptors(settings),
  ];
  return { title: `IMS Connect for ${name}: its HWSCFG member`, lines };
}
