// CICS programs by ELM Link, for a site that has Microsoft's sample program MSCMTICS behind a CICS sockets listener.
import { MAX_COMMAREA, STATUS } from '../../../codecs/elm/index.js';
import { decodeName } from '../../../codecs/sna/fields.js';
import { readOptionalTls } from '../../config/secrets.js';
import type { Link } from '../../core/link.js';
import type { RunOptions, Shipping } from '../../core/shipping.js';
import { heldBySignOn } from '../../net/sign-on/index.js';
import { comment, csdDefine } from '../cards.js';
import { commandsOnlyRules } from '../commands-only.js';
import type { Section } from '../definitions.js';
import { checkLinks, LINKS_ONLY, linksOf, type AreaLink } from '../links-only.js';
import { openSignOn, racfReader, type Fix, type LinkContext, type ProtocolDriver } from '../protocol.js';
import { call } from './call.js';
import { replyFailure } from './failures.js';
import { ElmLink, type ElmChannel } from './link.js';
import { elmSystem, type Settings } from './settings.js';
import { elmWire } from './wire.js';

/** No site is expected to have this program, so asking for it runs nothing. */
const PROBE: AreaLink = { program: 'LU61NONE', data: Buffer.alloc(0), length: 0 };

const credentials = racfReader(/^[!-~]{1,8}$/, 'up to 8 characters, without blanks');

function open(settings: Settings, context: LinkContext): Link {
  const { name, baseDirectory } = context;
  const racf = credentials(settings, name, baseDirectory);
  const signOn = racf && openSignOn(context, settings.address, racf);
  const tls = readOptionalTls(settings.tls, baseDirectory);
  const link = new ElmLink({ ...context, settings, signOn, tls });
  return signOn ? heldBySignOn(link, signOn) : link;
}

function shipping(_: Settings, { name }: Pick<LinkContext, 'name'>): Shipping {
  return {
    ...LINKS_ONLY,
    maxCommands: 1,
    maxCommarea: MAX_COMMAREA,
    exclusive: true,
    check: (work, listed) => checkLinks(work, listed),
    async run(channel, work, options) {
      const [link] = linksOf(work) as [AreaLink];
      const reply = await call(channel as ElmChannel, link, options);
      if ('commarea' in reply) return [{ data: reply.commarea }];
      throw replyFailure(name, link.program, reply);
    },
  };
}

async function selfTest(link: Link, options: RunOptions): Promise<string> {
  const channel = (await link.allocate(options)) as ElmChannel;
  const reply = await call(channel, PROBE, options).finally(() => channel.release());
  const failure = replyFailure(channel.link.site.name, PROBE.program, reply);
  if ('text' in reply || (!reply.commarea && failure.condition !== 'PGMIDERR')) throw failure;
  const version = reply.status.find(({ code }) => code === STATUS.version);
  return `${version ? decodeName(version.data) : 'the child transaction'} answered`;
}

const FIXES: readonly Fix[] = [
  { layer: 'tcp', when: /ECONNREFUSED/, fix: 'Check address, and that the listener is started (EZAO).' },
  {
    layer: 'attach',
    when: /EZY|zeros/,
    fix: "Check that the listener's CSTRAN is defined and enabled, and racf.",
  },
  {
    layer: 'attach',
    fix: 'Check that this is an enhanced listener with MSGLEN=35 and PEEKDATA=NO, and then tls, version and format.',
  },
];

function definitions({ address: { port }, tls }: Settings, name: string): Section {
  const GROUP = 'LU61';
  const lines = [
    ...comment(
      'Compile MSCMTICS from the Host Integration Server SDK, with its logging switch off: it writes passwords to CSMT. Define each program that is called, since autoinstall comes too late for its inquiry.',
    ),
    ...comment('Input for DFHCSDUP:'),
    ...csdDefine({ PROGRAM: 'MSCMTICS', GROUP, LANGUAGE: 'COBOL' }),
    ...csdDefine({ TRANSACTION: 'MSCS', GROUP, PROGRAM: 'MSCMTICS' }),
    ...csdDefine({ TRANSACTION: 'CSKM', GROUP, PROGRAM: 'EZACIC02' }),
    ...comment('The listener, as the transaction EZAC takes it:'),
    ...comment(
      `TRANID=CSKM FORMAT=ENHANCED PORT=${port} CSTRAN=MSCS CSSTTYPE=KC MSGLEN=35 PEEKDATA=NO MSGFORM=EBCDIC`,
    ),
    ...comment(
      `In the TCP/IP profile: PORT ${port} TCP, and the job name of CICS${tls ? ', under an AT-TLS rule' : ''}.`,
    ),
  ];
  return { title: `CICS for ${name}: ELM Link`, lines };
}

export const elm: ProtocolDriver<typeof elmSystem> = {
  name: 'elm',
  settings: elmSystem,
  wire: elmWire,
  rules: () => commandsOnlyRules,
  open,
  shipping,
  credentials,
  shares: () => [],
  check: () => ({ layers: { bind: 'listener' }, fixes: FIXES, untestable: undefined, selfTest }),
  definitions,
};
