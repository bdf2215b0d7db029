export * from './file.js';
export * from './link-types.js';
export * from './tcp.js';
