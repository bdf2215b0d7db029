import type { Naming } from '../naming.js';
import type { System } from '../../core/system.js';
import type { Conversion } from './conversion.js';
import type { BridgeSettings } from './settings.js';

/** One direction of a bridge. */
export interface Route {
  name: string;
  from: System;
  to: System;
  there?: Conversion;
  back?: Conversion;
  settings: Partial<BridgeSettings>;
}

/** A route, as one conversation or start takes it. */
export interface Crossing extends Route {
  naming: Naming;
  remotename: string;
}
