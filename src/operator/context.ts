import type { Messaging } from '../messaging/index.js';
import type { Services } from '../services/services.js';
import type { ManagedSystem, Systems } from '../systems/systems.js';
import type { Monitor } from '../telemetry/monitor.js';
import type { Units } from '../units/units.js';
import type { History } from './history.js';
import type { Readiness } from './readiness.js';

/** The parts of a gateway that the console and the metrics read. */
export interface OperatorContext {
  readonly systems: Systems;
  readonly messaging: Messaging;
  readonly units: Units;
  readonly services: Services;
  readonly monitor: Monitor;
  readonly history: History;
  readiness(systems?: readonly ManagedSystem[]): Readiness;
}
