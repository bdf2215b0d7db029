import { z } from 'zod';
import type { Link } from '../../core/link.js';
import { choice } from '../config/fields.js';
import type { LinkContext } from './protocol.js';
import { checkEnds, openSna, qualifiedName, snaFields } from './sna.js';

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
  })
  .superRefine(checkEnds);

export function openAppc(settings: z.output<typeof appcSystem>, context: LinkContext): Link {
  const { synclevel, contention, luname: luName, sessions, recoverableSessions } = settings;
  // LU6.2 logs units of work and not sessions, so all its sessions are alike.
  const pooled = { ...settings, sessions: sessions + recoverableSessions, recoverableSessions: 0 };
  return openSna(pooled, { protocol: 'appc', synclevel, winner: contention === 'winner', luName }, context);
}
