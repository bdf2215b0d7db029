export { heldBySignOn, signingOn, type SignOnRules } from './link.js';
export { Password, type Attempt } from './password.js';
export { SignOn, type Credentials } from './sign-on.js';
export { TicketSeconds } from './ticket-seconds.js';
export { Users, type Signature, type UsersSettings } from './users.js';
