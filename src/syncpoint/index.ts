export { Coordinator, RESOLUTIONS, type Resolution } from './coordinator.js';
export { answerResync, isResync, type Dialled, type ResyncMessage } from './exchange.js';
export type { Decision, Finisher, Partner, Resource } from './members.js';
export { isRoutine, type UnitRecord } from './record.js';
export type { StsnFinding } from './recovery.js';
export { newLogName, recordsIn } from './unit-log.js';
export type { Ending, UnitOfWork } from './unit-of-work.js';
export { backoutReason, outcomeOfUnit, viewOf, type UnitView } from './view.js';
