export * from './headers.js';
export { buildPsHeader, parsePsHeader, type PsHeader } from './ps-header.js';
export * from './records.js';
export * from './variables.js';
