export * from './file.js';
export type { Endpoint } from './ip.js';
export * from './link-types.js';
export * from './tcp.js';
export * from './udp.js';
