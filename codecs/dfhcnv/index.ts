export { dfhcnvConversion, type ConversionOptions } from './conversion.js';
export { parseDfhcnv } from './parse.js';
export { RESOURCE_TYPES } from './table.js';
