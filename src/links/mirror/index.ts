export { bringsStarts } from './format.js';
export { receiveStarts, type ShippedStart } from './receiving.js';
export { carryingStarts, toMirror, usesMirror } from './sending.js';
