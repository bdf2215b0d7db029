export * from './frame.js';
export * from './reader.js';
