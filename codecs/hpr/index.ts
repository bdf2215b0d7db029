export * from './ldlc.js';
export * from './packet.js';
export * from './route-setup.js';
export * from './segments.js';
export * from './vectors.js';
export * from './xid3.js';
