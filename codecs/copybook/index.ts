export { recordSchema, type Direction, type JsonSchema } from './describe/schema.js';
export { recordTypes } from './describe/types.js';
export { CopybookError } from './error.js';
export { parseExactJson } from './exact-json.js';
export type { Field, RecordLayout } from './layout/field.js';
export type { ParseOptions } from './candidate.js';
export { parseCopybook, type Copybook } from './parse.js';
export { RecordCodec, type RecordOptions, type RecordValue } from './record/codec.js';
