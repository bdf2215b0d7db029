// The order in which a gateway's parts start and stop.
import { finishesIn } from '../core/waiting.js';
import type { Parts } from './wiring.js';

/** Resolves when every link is up or has failed once. */
export async function startParts({ systems, messaging, inbound, instances, units }: Parts): Promise<void> {
  for (const system of systems.all) {
    messaging.connect(system, (output) => inbound.bridge(system, output));
    system.link.onAttach((channel) => inbound.attach(system, channel));
  }
  instances.on('departure', () => messaging.resumeReading());
  await Promise.all(systems.all.map(({ link }) => link.start()));
  await units.start();
  messaging.takeJobs();
}

async function drain(
  { config, env, messaging, instances, inbound }: Parts,
  requestsAnswered: Promise<void>,
): Promise<void> {
  const work = [requestsAnswered, messaging.drain(), instances.relay.drain(), inbound.drain()];
  await finishesIn(env, config.settings.limits.drainTimeout, Promise.allSettled(work));
}

/** Lets work in progress finish, for as long as `limits.drainTimeout`, and then stops. */
export async function stopParts(parts: Parts, requestsAnswered: Promise<void>): Promise<void> {
  await drain(parts, requestsAnswered);
  parts.history.close();
  parts.inbound.close();
  await parts.units.close();
  parts.conversations.close();
  parts.synchronous.close();
  parts.services.programs.close();
  await Promise.all(parts.systems.all.map(({ link }) => link.close()));
  await parts.instances.close();
  await parts.messaging.close();
  await parts.messageStore.close();
}
