export * from './frame.js';
export * from './reader.js';
export * from './mask.js';
