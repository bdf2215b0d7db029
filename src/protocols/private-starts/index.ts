export { bringsStarts } from './format.js';
export { receiveStarts, type ShippedStart } from './receiving.js';
export { carryingStarts, withPrivateStarts, usesPrivateStarts } from './sending.js';
