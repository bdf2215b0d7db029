export * from './bind.js';
export { EMPTY } from './fields.js';
export * from './fid5.js';
export * from './piu.js';
export * from './requests.js';
export * from './sense.js';
export * from './sscp.js';
export * from './user-data.js';
export * from './xid.js';
