export { HalfSession, SESSION_CONTROL, type EndCause, type SessionEvents } from './half-session.js';
export { PrimarySession, type PrimarySettings } from './primary.js';
export { SecondarySession, type SecondarySettings } from './secondary.js';
export { inWords, SENSE } from './senses.js';
export { DEFAULT_MAX_MESSAGE } from './terms.js';
