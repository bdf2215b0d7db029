export { HalfSession, NO_SENSE, SESSION_CONTROL, type EndCause, type SessionEvents } from './half-session.js';
export { PrimarySession, type PrimarySettings } from './primary.js';
export { SecondarySession, type SecondarySettings } from './secondary.js';
export { inWords } from './errors.js';
export { DEFAULT_MAX_MESSAGE } from './terms.js';
export { PROFILES, type BindWishes, type SnaProtocol } from './profiles.js';
