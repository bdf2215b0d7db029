import { z } from 'zod';
import { GatewayError } from '../../core/errors.js';
import type { Connect } from '../../core/flow.js';
import type { Channel, Link } from '../../core/link.js';
import { choice } from '../config/fields.js';
import { readSecret, secret } from '../config/secrets.js';
import type { LinkContext } from './protocol.js';
import { checkEnds, openSna, qualifiedName, snaFields } from './sna.js';

const SECURITY_FIELD = /^[!-~]{1,10}$/;

export const appcSystem = z
  .strictObject({
    ...snaFields,
    protocol: z.literal('appc'),
    kind: choice(['ims', 'cics']).default('cics'),
    synclevel: z
      .literal([1, 2])
      .default(1)
      .describe('The highest sync level. 2 works only with gateways and the simulator'),
    contention: choice(['winner', 'loser'])
      .default('winner')
      .describe('Ask to be the contention winner, or bid for each conversation if the BIND says so'),
    luname: qualifiedName.optional().describe("Our NETID.LUNAME in the BIND response; by default the BIND's"),
    racf: z
      .strictObject({
        user: z.string().regex(SECURITY_FIELD, 'expected up to 10 characters').describe('The user id'),
        password: secret.describe('Its password, of up to 10 characters'),
      })
      .optional()
      .describe('For every attach that names no user id of its own'),
  })
  .superRefine(checkEnds);

type Credentials = Pick<Connect, 'userid' | 'password'>;

function signingOn(channel: Channel, credentials: Credentials): Channel {
  const { protocol, session, can, maxMessage } = channel;
  return {
    protocol,
    session,
    can,
    maxMessage,
    send(flow) {
      if (flow.type !== 'data' || !flow.connect || flow.connect.userid !== undefined)
        return channel.send(flow);
      channel.send({ ...flow, connect: { ...flow.connect, ...credentials } });
    },
    onFlow: (handle) => channel.onFlow(handle),
    drop: () => channel.drop?.(),
    release: () => channel.release(),
  };
}

export function openAppc(settings: z.output<typeof appcSystem>, context: LinkContext): Link {
  const { synclevel, contention, luname: luName, sessions, recoverableSessions, racf } = settings;
  const credentials = racf && {
    userid: racf.user,
    password: readSecret(racf.password, context.baseDirectory),
  };
  if (credentials && !SECURITY_FIELD.test(credentials.password)) {
    const field = `systems.${context.name}.racf.password`;
    throw new GatewayError('bad-input', `${field}: expected up to 10 characters, without blanks`, { field });
  }
  // LU6.2 logs units of work and not sessions, so all its sessions are alike.
  const pooled = { ...settings, sessions: sessions + recoverableSessions, recoverableSessions: 0 };
  const link = openSna(
    pooled,
    { protocol: 'appc', synclevel, winner: contention === 'winner', luName },
    context,
  );
  if (!credentials) return link;
  const allocate = link.allocate.bind(link);
  link.allocate = async (options) => signingOn(await allocate(options), credentials);
  return link;
}
