// One system's link by itself, with no gateway around it.
import { onTestFinished } from 'vitest';
import { silentLogger } from '../../src/core/logger.js';
import { checkWork } from '../../src/core/shipping.js';
import { loadConfig } from '../../src/gateway/config/load.js';
import { nodeEnv as env } from '../../src/net/node-env.js';
import { ship } from '../../src/systems/ship.js';
import { Systems } from '../../src/systems/systems.js';
import { testLink } from '../../src/tools/check/link.js';

export async function openLinking(settings: object) {
  const config = await loadConfig({ systems: { CICA: { sessions: 3, ...settings } } });
  const system = new Systems(config, { env, logger: silentLogger, node: '00' }).get('CICA');
  onTestFinished(() => system.link.close());
  let started: Promise<void> | undefined;
  const run = async (...commands: any[]) => {
    await (started ??= system.link.start());
    checkWork(system, { commands });
    return ship(system, { commands }, { clock: env, deadline: env.now() + 20_000, closed: () => false });
  };
  const check = () => testLink(system, config.settings.systems.CICA, { timeout: 20_000 });
  return { system, config, run, check };
}
