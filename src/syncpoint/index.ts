export { Coordinator, RESOLUTIONS, type CoordinatorOptions, type Resolution } from './coordinator.js';
export { answerResync, isResync, type ResyncMessage } from './exchange.js';
export type { Decision, Finisher, Partner, Resource } from './members.js';
export type { InDoubtPolicy, UnitRecord } from './record.js';
export type { Ending, UnitOfWork } from './unit-of-work.js';
export { viewOf, type UnitView } from './view.js';
