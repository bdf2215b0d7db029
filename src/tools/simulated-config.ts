// A user's own configuration, with all that it would reach exchanged for the simulator.
import path from 'node:path';
import { isLoopback } from '../core/address.js';
import { loadConfig, type Config } from '../gateway/config/load.js';
import type { SystemSettings } from '../protocols/index.js';
import { SAMPLE_KEYS } from '../simulator/racf.js';
import { overEe } from './over-ee.js';

/** The system keys that an application can notice, which are kept. Every other key says how to reach the host. */
const KEPT = new Set([
  'ccsid',
  'swapNewline',
  'sessions',
  'recoverableSessions',
  'localq',
  'queuelimit',
  'maxqtime',
  'maxMessage',
  'recordformat',
  'synclevel',
  'modes',
  'commitMode',
  'syncLevel',
  'modNames',
  'lterm',
  'replyTransids',
  'callout',
  'calloutTimeout',
  'calloutConcurrency',
  'purgeAge',
]);

/** Wildcard listen addresses. Any other belongs to the machine that the configuration was written for. */
const ANY_ADDRESS = ['0.0.0.0', '::'];

const onThisMachine = <Listener extends { host: string }>(listener: Listener): Listener =>
  ANY_ADDRESS.includes(listener.host) ? listener : { ...listener, host: '127.0.0.1' };

const usesEe = (system: SystemSettings): boolean => 'transport' in system && system.transport === 'ee';

/** Callers keep their host users, and the simulator's key stands in for the site's secrets. */
function simulatedUsers(own: SystemSettings, { netname: application }: SystemSettings): object {
  if (!('racf' in own && own.racf && 'userFrom' in own.racf && own.racf.userFrom)) return {};
  const { password, passticket, ...racf } = own.racf;
  return {
    racf: {
      ...racf,
      passticket: passticket && { ...passticket, application, key: SAMPLE_KEYS[passticket.kind] },
    },
  };
}

/** Where a configuration's canned replies are, unless others are named. */
export function cannedFileOf(configFile: string): string {
  return path.join(path.dirname(configFile), 'canned.yaml');
}

/** It keeps no Redis and no webhook or back end beyond loopback, so that simulated work cannot mix with real work. */
export async function simulatedConfig(
  config: Config,
  sampleFileOf: (system: SystemSettings) => string,
): Promise<Config> {
  const { systems, http, replies } = config.settings;
  const samplesByFile = new Map<string, SystemSettings[]>();
  for (const file of new Set(Object.values(systems).map(sampleFileOf)))
    samplesByFile.set(
      file,
      Object.entries((await loadConfig(file)).settings.systems).map(([netname, each]) => ({
        netname,
        ...each,
      })),
    );
  const simulated = Object.entries(systems).map(([name, own]): [string, SystemSettings] => {
    if ('local' in own && own.local) return [name, own];
    if ('listen' in own && own.listen && isLoopback(own.listen.host)) return [name, own];
    const samples = samplesByFile.get(sampleFileOf(own)) ?? [];
    const sample = samples.find(({ kind, protocol }) => kind === own.kind && protocol === own.protocol);
    if (!sample) {
      const message = `the simulator has no ${own.kind.toUpperCase()} that speaks ${own.protocol}`;
      throw config.locate({ path: ['systems', name, 'protocol'], message });
    }
    const reached = usesEe(own) ? overEe(name, sample, samples.find(usesEe) ?? {}) : sample;
    const kept = Object.entries(own).filter(([key]) => KEPT.has(key) || (key === 'modename' && usesEe(own)));
    return [name, { ...reached, ...Object.fromEntries(kept), ...simulatedUsers(own, sample) }];
  });
  const isNear = ({ url }: { url: string }): boolean => isLoopback(new URL(url).hostname);
  const webhooks = replies.webhooks.filter(isNear);
  const backends = Object.entries(config.settings.backends).filter(([, backend]) => isNear(backend));
  const far = Object.entries(config.settings.backends).flatMap(([name, backend]) =>
    isNear(backend) ? [] : [name.toUpperCase()],
  );
  for (const [, system] of simulated)
    if ('callout' in system) system.callout = system.callout?.filter((name) => !far.includes(name));
  return {
    ...config,
    settings: {
      ...config.settings,
      systems: Object.fromEntries(simulated),
      redis: undefined,
      http: { ...onThisMachine(http), probes: http.probes && onThisMachine(http.probes) },
      replies: { ...replies, webhooks },
      backends: Object.fromEntries(backends),
    },
  };
}
