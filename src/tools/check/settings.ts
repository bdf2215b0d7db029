import { randomBytes } from 'node:crypto';
import { silentLogger } from '../../core/logger.js';
import { redisTarget } from '../../messaging/settings.js';
import { Backends } from '../../inbound/backends/index.js';
import { Bridges } from '../../inbound/bridges/index.js';
import { usingSetting } from '../../config/load.js';
import type { Config } from '../../gateway/config/load.js';
import { readSecret } from '../../config/secrets.js';
import { BASE64_SECRET } from '../../security/signed-post.js';
import { loadServices } from '../../services/service.js';
import { Systems } from '../../systems/systems.js';
import { prepareServer } from '../../http/server.js';
import { nodeEnv } from '../../net/node-env.js';

/** Warns of each signing secret that is used as text, which Standard Webhooks' libraries would read as base64. */
export function secretDoubts({ settings: { replies, backends }, baseDirectory }: Config): string[] {
  return [
    ...replies.webhooks.map(({ secret }, index) => ({ key: `replies.webhooks[${index}]`, secret })),
    ...Object.entries(backends).map(([name, { secret }]) => ({ key: `backends.${name}`, secret })),
  ]
    .filter(
      ({ secret }) => secret !== undefined && !readSecret(secret, baseDirectory).startsWith(BASE64_SECRET),
    )
    .map(
      ({ key }) =>
        `${key}.secret does not begin with ${BASE64_SECRET}, so a Standard Webhooks library will refuse its signatures. Use ${BASE64_SECRET} and the output of: openssl rand -base64 32`,
    );
}

/** Reads all that a gateway would read as it starts, and opens nothing. The links are ready to be started. */
export async function checkSettings(config: Config): Promise<Systems> {
  const { settings, baseDirectory } = config;
  await prepareServer(config);
  usingSetting(config, ['redis'], () => redisTarget(settings.redis, baseDirectory));
  for (const [index, { secret }] of settings.replies.webhooks.entries())
    usingSetting(config, ['replies', 'webhooks', index, 'secret'], () => readSecret(secret, baseDirectory));
  // An identity of its own, so that a gateway which runs on the default one is not in the way.
  const node = randomBytes(8).toString('hex');
  const systems = new Systems(config, { env: nodeEnv, logger: silentLogger, node });
  loadServices(config, systems);
  const backends = new Backends(config, systems, {});
  for (const system of systems.all) backends.forCallouts(system);
  new Bridges(config, systems);
  return systems;
}
