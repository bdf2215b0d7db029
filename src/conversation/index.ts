export { acceptConversation } from './accept.js';
export { RETCODE, withAllocateRetcode, withNotallocRetcode } from './basic.js';
export { COMMANDS, isCommandName, type CommandEntry, type CommandName } from './commands.js';
export { Conversation } from './conversation.js';
export { errorInOutput, partnerError } from './failures.js';
export { transactionOf } from './opening.js';
export type {
  BuildAttachOptions,
  ConnectProcessOptions,
  ConverseOptions,
  ExtractAttachOptions,
  PageOptions,
  ReceiveOptions,
  SendOptions,
  WaitSignalOptions,
} from './options.js';
export type { ConversationParticipant } from './participant.js';
export { ConditionError, type AttachFields, type CommandResult } from './result.js';
export { PROFILES, type ConversationSettings, type Profile, type Unit } from './settings.js';
export { STATES, type State } from './states.js';
