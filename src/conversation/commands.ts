// The commands by name, for callers that have them as data: HTTP and conformance fixtures.
import type { z } from 'zod';
import type { Conversation } from './conversation.js';
import { checked, OPTIONS } from './options.js';
import type { CommandResult } from './result.js';

export interface CommandEntry {
  summary: string;
  options: z.ZodObject;
  run(conversation: Conversation, options: unknown): Promise<CommandResult>;
}

function entry<Options>(
  summary: string,
  options: z.ZodObject & z.ZodType<Options>,
  run: (conversation: Conversation, options: Options) => Promise<CommandResult>,
): CommandEntry {
  return {
    summary,
    options,
    run: async (conversation, given) => run(conversation, checked<Options>(options, given)),
  };
}

const { none } = OPTIONS;
const wait = entry('Transmit what was deferred', none, (c) => c.wait());

export const COMMANDS = {
  'build-attach': entry('Build an attach header', OPTIONS.buildAttach, (c, o) => c.buildAttach(o)),
  'extract-attach': entry('Read an attach header', OPTIONS.extractAttach, (c, o) => c.extractAttach(o)),
  'connect-process': entry('Start the APPC partner', OPTIONS.connectProcess, (c, o) => c.connectProcess(o)),
  'extract-process': entry('Read what the APPC attach carried', none, (c) => c.extractProcess()),
  'extract-attributes': entry('Read the state', none, (c) => c.extractAttributes()),
  send: entry('Send records and indicators', OPTIONS.send, (c, o) => c.send(o)),
  receive: entry('Receive records and indicators', OPTIONS.receive, (c, o) => c.receive(o)),
  converse: entry('Send, give the turn and receive', OPTIONS.converse, (c, o) => c.converse(o)),
  page: entry('Get a page of demand-paged IMS output', OPTIONS.page, (c, o) => c.page(o)),
  wait,
  'wait-terminal': wait,
  'wait-convid': wait,
  'wait-signal': entry("Wait for the partner's signal", OPTIONS.waitSignal, (c, o) => c.waitSignal(o)),
  'issue-signal': entry('Ask for the turn', none, (c) => c.issueSignal()),
  'issue-confirmation': entry('Answer SEND CONFIRM with yes', none, (c) => c.issueConfirmation()),
  'issue-error': entry('Report an error and take the turn', none, (c) => c.issueError()),
  'issue-abend': entry('End the conversation abnormally', none, (c) => c.issueAbend()),
  'issue-prepare': entry('Ask the partner to prepare to commit', none, (c) => c.issuePrepare()),
  syncpoint: entry('Commit the unit of work', none, (c) => c.syncpoint()),
  'syncpoint-rollback': entry('Back out the unit of work', none, (c) => c.syncpointRollback()),
  free: entry('Give the session back', none, (c) => c.free()),
} satisfies Record<string, CommandEntry>;

export type CommandName = keyof typeof COMMANDS;

export function isCommandName(name: string): name is CommandName {
  return Object.hasOwn(COMMANDS, name);
}
