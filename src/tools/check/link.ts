// Brings one link up, and says how far it got.
import { describeSense } from '../../../codecs/sna/index.js';
import { formatAddress, type Address } from '../../core/address.js';
import type { CapturedWire } from '../../core/env.js';
import { GatewayError, toGatewayError } from '../../core/errors.js';
import { TRUSTED } from '../../core/caller.js';
import { isUp, type Channel, type Link } from '../../core/link.js';
import { realClock } from '../../core/real-clock.js';
import { pause } from '../../core/waiting.js';
import type { CheckedLayer, LinkCheck } from '../../protocols/protocol.js';
import { Calls } from '../../services/calls/calls.js';
import { prepareConverse, type ConverseRequest } from '../../services/calls/converse.js';
import { driverOf, type SystemSettings } from '../../protocols/index.js';
import type { System } from '../../core/system.js';
import { nodeEnv } from '../../net/node-env.js';
import { likelyFix } from './fixes.js';

export interface LinkTest {
  /** Runs this transaction to test the attach. */
  transaction?: string;
  /** The input of that transaction. */
  data?: string;
  /** How long to wait for the link to come up, and again for the attach. */
  timeout: number;
}

export interface Step {
  layer: string;
  result: 'ok' | 'failed' | 'not tried' | 'warning';
  detail?: string;
  fix?: string;
}

interface Failure {
  layer: CheckedLayer;
  error: GatewayError;
}

const POLL_MS = 50;
/** The default probe only reads, and IMS lets any terminal enter it unless the site says otherwise. */
const IMS_PROBE = '/RDISPLAY MASTER';

function layersOf({ tls }: SystemSettings, check: LinkCheck): [CheckedLayer, string][] {
  const stream = check.layers.udp ? {} : { tcp: 'TCP', tls: 'TLS' };
  const names = { ...stream, ...check.layers, attach: check.selfTest ? 'self-test' : 'attach' };
  return (Object.entries(names) as [CheckedLayer, string][]).filter(([layer]) => layer !== 'tls' || tls);
}

/** A link retries while it is checked, so this is the failure that got furthest through `layers`, not the last. */
async function linkFailure(
  link: Link,
  timeout: number,
  layers: readonly CheckedLayer[],
): Promise<Failure | undefined> {
  const deadline = performance.now() + timeout;
  let settled = false;
  let furthest: Failure | undefined;
  const depth = ({ layer }: Failure): number => layers.indexOf(layers.includes(layer) ? layer : 'bind');
  const note = (): void => {
    const { failure } = link.status();
    if (failure && (!furthest || depth(failure) >= depth(furthest))) furthest = failure;
  };
  link.onChange(note);
  void link.start().then(() => (settled = true));
  for (;;) {
    note();
    const { sessions } = link.status();
    const failure = furthest;
    const bound = sessions.filter(({ state }) => isUp(state)).length;
    const late = performance.now() >= deadline;
    if (bound > 0 && bound === sessions.length) return undefined;
    if (failure && (settled || late)) {
      if (bound === 0) return failure;
      const { message, sense } = failure.error;
      const partial = `only ${bound} of ${sessions.length} sessions came up: ${message}`;
      return { ...failure, error: new GatewayError('unavailable', partial, { sense }) };
    }
    if (late)
      return {
        layer: layers.includes('ldlc') ? 'ldlc' : 'dlsw',
        error: new GatewayError('timeout', `the host was silent for ${timeout} ms`),
      };
    await pause(realClock, POLL_MS);
  }
}

/** A TLS handshake that is cut or unanswered looks like a TCP fault. A plain connection tells them apart. */
async function tcpOrTls(addresses: Address[], wire: CapturedWire): Promise<CheckedLayer> {
  const dials = addresses.map(async (address) => (await nodeEnv.dial(address, { wire })).destroy());
  return Promise.any(dials).then(
    () => 'tls',
    () => 'tcp',
  );
}

function probeOf({ rules }: System, { transaction, data }: LinkTest): ConverseRequest | undefined {
  if (transaction === undefined)
    return rules.commandsInData && rules.attachBy === 'header'
      ? { records: [IMS_PROBE], dfsMessages: false }
      : undefined;
  return rules.queuesMessages
    ? { attach: { resource: transaction }, records: [`${transaction} ${data ?? ''}`] }
    : { attach: { process: transaction }, records: [data ?? transaction] };
}

async function attachFailure(
  system: System,
  probe: ConverseRequest,
  timeout: number,
): Promise<Failure | undefined> {
  // Output that waits for the gateway is given back unacknowledged, so the host keeps it.
  const giveBack = (_: System, channel: Channel): void => channel.release();
  const calls = new Calls(nodeEnv, { late: giveBack, asynchronous: giveBack });
  try {
    // The probe is no caller's, so it goes as the system's own user.
    await prepareConverse(calls, { ...system, users: undefined }, { ...probe, timeout }, TRUSTED)();
    return undefined;
  } catch (thrown) {
    const error = toGatewayError(thrown);
    // Any answer from IMS itself, even a refusal of the command, shows that the probe reached it.
    const reachedIms = probe.dfsMessages === false && error.extra?.messageId !== undefined;
    return reachedIms || error.outcome === 'completed' ? undefined : { layer: 'attach', error };
  }
}

function inWords({ message, sense }: GatewayError): string {
  return sense === undefined || message.includes(sense)
    ? message
    : `${message}: sense ${sense} (${describeSense(sense)})`;
}

export async function testLink(system: System, settings: SystemSettings, test: LinkTest): Promise<Step[]> {
  const driver = driverOf(settings.protocol);
  const check = driver.check(settings);
  const { listen } = system.settings;
  const why = listen ? `its partners connect to ${formatAddress(listen)}` : check.untestable;
  if (why !== undefined) return [{ layer: 'link', result: 'not tried', detail: why }];
  const probe = check.selfTest ? undefined : probeOf(system, test);
  let failure = await linkFailure(
    system.link,
    test.timeout,
    layersOf(settings, check).map(([layer]) => layer),
  );
  if (probe) failure ??= await attachFailure(system, probe, test.timeout);
  let shown: string | undefined;
  try {
    const options = { clock: realClock, deadline: realClock.now() + test.timeout };
    if (!failure) shown = await check.selfTest?.(system.link, options);
  } catch (error) {
    failure = { layer: 'attach', error: toGatewayError(error) };
  }
  const warnings = (system.link.status().unsupported ?? []).flatMap((kind): Step[] => {
    const meaning = check.unsupported?.[kind];
    return meaning ? [{ ...meaning, result: 'warning' }] : [];
  });
  await system.link.close();
  if (settings.tls && (failure?.layer === 'tcp' || failure?.layer === 'tls'))
    failure = { ...failure, layer: await tcpOrTls([settings.address ?? []].flat(), driver.wire) };

  const layers = layersOf(settings, check);
  // A protocol that lacks the failed layer reports it under `bind`, its one layer between TLS and the attach.
  const indexOf = (wanted: CheckedLayer): number => layers.findIndex(([layer]) => layer === wanted);
  const failedAt = !failure ? Infinity : indexOf(indexOf(failure.layer) < 0 ? 'bind' : failure.layer);
  const steps = layers.map(([layer, name], index): Step => {
    if (failure && index === failedAt) {
      const { error } = failure;
      return {
        layer: name,
        result: 'failed',
        detail: inWords(error),
        fix: likelyFix(layer, check.fixes, error),
      };
    }
    if (index > failedAt) return { layer: name, result: 'not tried' };
    if (layer !== 'attach') return { layer: name, result: 'ok' };
    if (shown) return { layer: name, result: 'ok', detail: shown };
    return probe
      ? { layer: name, result: 'ok', detail: `${test.transaction ?? IMS_PROBE} was answered` }
      : { layer: name, result: 'not tried', detail: 'name a harmless transaction with --transaction' };
  });
  return [...steps, ...warnings];
}
