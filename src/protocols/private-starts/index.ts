export { bringsStarts } from './format.js';
export { classifyWithPrivateStarts, receiveStarts, type ShippedStart } from './receiving.js';
export { carryingStarts, withPrivateStarts } from './sending.js';
