export * from './build.js';
export * from './headers.js';
export * from './parse.js';
export * from './vlvb.js';
