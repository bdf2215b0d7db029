// CICS programs, files and queues through the host program in host/cics, behind CICS web support.
import { cicsWebDefinitions } from '../../../codecs/cicsweb/index.js';
import { readOptionalTls } from '../../config/secrets.js';
import type { Link } from '../../core/link.js';
import { heldBySignOn } from '../../net/sign-on/index.js';
import { comment } from '../cards.js';
import { commandsOnlyRules } from '../commands-only.js';
import { openSignOn, racfReader, type Fix, type LinkContext, type ProtocolDriver } from '../protocol.js';
import { racfAdvice } from '../racf/advice.js';
import { CicsWebLink } from './link.js';
import { selfTest } from './self-test.js';
import { cicsWebSystem, type Settings } from './settings.js';
import { cicsWebShipping } from './shipping.js';
import { cicsWebWire } from './wire.js';

const PER_USER =
  'Each also needs the transaction LU6W and the file LU61IDS. Keep AUTHENTICATE(BASIC): with AUTOMATIC or AUTOREGISTER, a client certificate would name the user.';

const credentials = racfReader(/^[ -~]{1,100}$/, '1 to 100 ASCII characters');

function open(settings: Settings, context: LinkContext): Link {
  const { name, baseDirectory } = context;
  const racf = credentials(settings, name, baseDirectory);
  const signOn = racf && openSignOn(context, settings.address, racf);
  const tls = readOptionalTls(settings.tls, baseDirectory);
  const link = new CicsWebLink({ ...context, settings, signOn, tls });
  if (!signOn) return link;
  heldBySignOn(link, signOn);
  signOn.watchers.add(() => signOn.failure ?? link.reconnect());
  return link;
}

const FIXES: readonly Fix[] = [
  {
    layer: 'tcp',
    when: /ECONNREFUSED/,
    fix: 'Check address, and that the TCPIPSERVICE is installed and open.',
  },
  {
    layer: 'bind',
    when: /status 40[13]/,
    fix: 'Check racf.user and racf.password, and that the user may run the transaction LU6W.',
  },
  {
    layer: 'bind',
    when: /status 40[45]/,
    fix: 'Set path to the PATH of the URIMAP, and check that it is installed.',
  },
  { layer: 'bind', when: /version/, fix: 'Compile and install host/cics from this release of the gateway.' },
  {
    layer: 'bind',
    fix: "Check that this is the TCPIPSERVICE's port, whether it expects TLS, and that LU61WEB is installed.",
  },
  {
    layer: 'attach',
    fix: 'Check that the file LU61IDS is open, enabled and recoverable, as `lu61 definitions` has it.',
  },
];

export const cicsWeb: ProtocolDriver<typeof cicsWebSystem> = {
  name: 'cics-web',
  settings: cicsWebSystem,
  wire: cicsWebWire,
  rules: () => commandsOnlyRules,
  open,
  shipping: cicsWebShipping,
  credentials,
  shares: () => [],
  check: () => ({ layers: { bind: 'host program' }, fixes: FIXES, untestable: undefined, selfTest }),
  definitions({ address: { port }, path, tls, racf }, name) {
    const ssl = typeof tls === 'object' && tls.cert !== undefined ? 'client' : tls !== false;
    const text = cicsWebDefinitions({ port, path, tls: ssl, authenticate: racf !== undefined });
    const advice = [...racfAdvice(racf), ...(racf?.userFrom ? [PER_USER] : [])].flatMap((line) =>
      comment(line),
    );
    return {
      title: `CICS for ${name}: input for DFHCSDUP`,
      lines: [...advice, ...text.trimEnd().split('\n')],
    };
  },
};
