export * from './build.js';
export * from './headers.js';
export { FMH_SENSE } from './layout.js';
export * from './parse.js';
export * from './vlvb.js';
