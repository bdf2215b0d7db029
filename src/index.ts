// The public API, which is kept in every later release and described in docs/develop/library.md. A member that is not
// to be kept is tagged as internal, which leaves it out of the published types.
export {
  CopybookError,
  parseCopybook,
  RecordCodec,
  recordSchema,
  recordTypes,
  type Copybook,
  type ParseOptions,
  type RecordLayout,
  type RecordOptions,
} from '../codecs/copybook/index.js';
export { registerCodePages } from '../codecs/ebcdic/iconv.js';
export { codePage, type CodePage, type CodePageOptions } from '../codecs/ebcdic/index.js';
export { CodecError } from '../codecs/errors.js';
export {
  ConditionError,
  type BuildAttachOptions,
  type CommandResult,
  type ConnectProcessOptions,
  type Conversation,
  type ConverseOptions,
  type ExtractAttachOptions,
  type PageOptions,
  type ReceiveOptions,
  type SendOptions,
  type State,
  type WaitSignalOptions,
} from './conversation/index.js';
export { GatewayError, type ErrorKind, type Outcome } from './core/errors.js';
export type { Logger } from './core/logger.js';
export type { Accepted, Reply, StartView } from './messaging/schemas.js';
export type { Backend, BackendMessage, BackendReply, BackendTask } from './inbound/backends/index.js';
export type { ConverseReply, ConverseRequest } from './services/calls/converse.js';
export type { LinkReply, LinkRequest, ShipReply, ShipRequest } from './services/programs/commands.js';
export type { ConfigInput as Config, ProfileConfig } from './gateway/config/schema.js';
export type { AllocateRequest } from './units/conversations/index.js';
export type { BeginRequest } from './units/settings.js';
export type { UnitOutcome } from './units/units.js';
export {
  startGateway,
  startSandbox,
  type AbortOptions,
  type CallOptions,
  type GatewayOptions,
  type RetrieveRequest,
  type RunningGateway,
  type Sandbox,
  type SandboxOptions,
  type ServiceCallOptions,
  type ServiceReply,
  type ServiceTypes,
  type StartRequest,
  type TypedServices,
  type Unit,
} from './library.js';
export type { ConnectionView, UowActionReply, UowActionRequest } from './operator/connection-recovery.js';
export type { SystemConfig } from './protocols/index.js';
export type {
  Program,
  ProgramCall,
  IcalResult,
  Transaction,
  TransactionCall,
  TransactionReply,
} from './simulator/index.js';
export type { UnitView } from './syncpoint/index.js';
export type { LinkStatus } from './systems/link-status.js';
