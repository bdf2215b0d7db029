export { Dlsw } from './dlsw.js';
export * from './types.js';
