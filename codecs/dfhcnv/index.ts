export { dfhcnvConversion, type Conversion, type ConversionOptions } from './conversion.js';
export { parseDfhcnv } from './parse.js';
export { RESOURCE_TYPES, type DfhcnvTable, type ResourceType } from './table.js';
