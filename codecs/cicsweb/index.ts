export * from './definitions.js';
export * from './http.js';
export * from './items.js';
export * from './reply.js';
export * from './request.js';
export * from './types.js';
export * from './words.js';
