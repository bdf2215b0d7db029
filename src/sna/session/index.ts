export { HalfSession, SESSION_CONTROL, type EndCause } from './half-session.js';
export { PrimarySession } from './primary.js';
export { SecondarySession } from './secondary.js';
export { inWords } from './errors.js';
export { DEFAULT_MAX_MESSAGE } from './terms.js';
export { PROFILES, type BindWishes, type SnaProtocol } from './profiles.js';
