// The only list of the protocols.
export { appc } from './appc/driver.js';
export { cicsWeb } from './cics-web/driver.js';
export { elm } from './elm/driver.js';
export { imsconnect } from './imsconnect/driver.js';
export { lu61 } from './lu61/driver.js';
export { mro } from './mro/driver.js';
