// The order in which a gateway's parts start and stop.
import { Bell } from '../core/waiting.js';
import type { Parts } from './wiring.js';

/** Resolves when every link is up or has failed once. */
export async function startParts({ systems, side, inbound, instances, units }: Parts): Promise<void> {
  for (const system of systems.all) {
    side.connect(system);
    system.link.onAttach((channel) => inbound.attach(system, channel));
  }
  instances.on('departure', () => side.resumeReading());
  await Promise.all(systems.all.map(({ link }) => link.start()));
  await units.start();
  side.takeJobs();
}

async function drain(
  { config, env, side, instances, inbound }: Parts,
  requestsAnswered: Promise<void>,
): Promise<void> {
  const finished = new Bell(env);
  const work = [requestsAnswered, side.drain(), instances.relay.drain(), inbound.drain()];
  void Promise.allSettled(work).then(() => finished.ring());
  await finished.sleep(config.settings.limits.drainTimeout);
}

/** Lets work in progress finish, for as long as `limits.drainTimeout`, and then stops. */
export async function stopParts(parts: Parts, requestsAnswered: Promise<void>): Promise<void> {
  await drain(parts, requestsAnswered);
  parts.history.close();
  parts.inbound.close();
  await parts.units.close();
  parts.conversations.close();
  parts.synchronous.close();
  await Promise.all(parts.systems.all.map(({ link }) => link.close()));
  await parts.instances.close();
  await parts.side.close();
}
