export * from './capabilities.js';
export * from './message.js';
export * from './reader.js';
