// CICS commands as requests to the host program.
import {
  buildRequest,
  commandLength,
  MAX_COMMANDS,
  MAX_LENGTH,
  REQUEST_HEADER,
  type Command as WebCommand,
} from '../../../codecs/cicsweb/index.js';
import { CodecError } from '../../../codecs/errors.js';
import { copyWith } from '../../core/copy-with.js';
import { wallTime } from '../../core/env.js';
import { GatewayError } from '../../core/errors.js';
import {
  checkRequestLength,
  COMMAND_NAMES,
  commandPrefix,
  type Command,
  type Shipping,
} from '../../core/shipping.js';
import type { LinkContext } from '../protocol.js';
import { replyFailure, unclearAnswer } from './failures.js';
import type { WebChannel } from './session.js';
import type { Settings } from './settings.js';

const SIZED_FIELDS = new Set(['commarea', 'data', 'ridfld']);
/** The host program reads a request's time in microseconds. */
const TICK_MS = 0.002;

function webCommand(command: Command): WebCommand {
  if (command.command !== 'link') return command;
  const { channel, containers = [] } = command;
  return channel === undefined ? copyWith(command, { channel }) : copyWith(command, { channel, containers });
}

export function cicsWebShipping(
  { purgeAge, maxMessage }: Settings,
  { name, page }: Pick<LinkContext, 'name' | 'page'>,
): Shipping {
  /** The host program tells the attempts under one id apart by their times, so these never step back. */
  let sentAt = 0;

  function lengthAt(command: Command, at: string): number {
    try {
      return commandLength(webCommand(command), page);
    } catch (cause) {
      if (!(cause instanceof CodecError)) throw cause;
      const field = at + cause.field;
      const condition = SIZED_FIELDS.has(cause.field ?? '') ? 'LENGERR' : 'INVREQ';
      throw new GatewayError('bad-input', `${field}: ${cause.reason}`, { field, condition, cause });
    }
  }

  return {
    commands: COMMAND_NAMES,
    maxCommands: MAX_COMMANDS,
    maxCommarea: MAX_LENGTH,
    channels: true,
    exclusive: true,
    keepsIdsFor: purgeAge,

    check({ commands }, listed) {
      const length = commands.reduce(
        (sum, command, index) => sum + lengthAt(command, commandPrefix(index, listed)),
        REQUEST_HEADER,
      );
      checkRequestLength(name, length, maxMessage);
    },

    async run(channel, work, options) {
      const { commands, id: value, age, origin, user } = work;
      sentAt = Math.max(sentAt + TICK_MS, wallTime(options.clock));
      const id = value === undefined ? undefined : { value, sentAt, age: (age ?? 0) / 1000 };
      const body = buildRequest({ commands: commands.map(webCommand), id, maxReply: maxMessage }, page);
      const repeated = age !== undefined;
      const reply = await (channel as WebChannel).exchange({ body, origin, repeated, user }, options);
      if (reply.status !== 'committed') throw replyFailure(name, work, reply);
      const { results, ownSyncpoint } = reply;
      if (results.length !== commands.length)
        throw unclearAnswer(
          `${name} gave ${results.length} results for ${commands.length} commands`,
          repeated,
        );
      // Only in the first command does the host program let a syncpoint of the linked program pass.
      return ownSyncpoint
        ? results.map((result, index) => (index ? result : { ...result, ownSyncpoint }))
        : results;
    },
  };
}
