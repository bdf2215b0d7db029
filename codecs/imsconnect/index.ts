export { buildToken, readToken, TOKEN_LENGTH, type Token } from './callout.js';
export * from './codes.js';
export * from './describe.js';
export * from './flags.js';
export * from './framer.js';
export * from './mask.js';
export { buildReply, parseReply, type Output, type Reply, type Status } from './reply.js';
export {
  buildRequest,
  dialectOf,
  isCalloutResponse,
  parseRequest,
  PING,
  type Request,
  type RequestFields,
} from './request.js';
export { MAX_SEGMENT, SEGMENT_PREFIX } from './segments.js';
export { encodeText, translate, type Dialect, type Encoding } from './text.js';
export * from './timer.js';
