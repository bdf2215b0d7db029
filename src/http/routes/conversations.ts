import { z } from 'zod';
import { RETCODE, withNotallocRetcode } from '../../conversation/index.js';
import { allocateRequest, type Allocated, type Conversations } from '../../units/conversations/index.js';
import {
  commandReply,
  jsonCommands,
  runCommand,
  stateField,
} from '../../units/conversations/json-commands.js';
import { route, type Route } from '../route.js';

const tag = 'Conversations';

export function conversationRoutes(conversations: Conversations): Route[] {
  const allocate = route({
    method: 'post',
    path: '/v1/conversations',
    tag,
    summary: 'ALLOCATE a session',
    access: 'conversations',
    body: allocateRequest,
    answers: {
      201: z.strictObject({
        id: z.string(),
        state: stateField,
        sysid: z.string(),
        session: z.string(),
        retcode: commandReply.shape.retcode,
      }),
    },
    async handle(call) {
      const { id, system, conversation } = await conversations.allocate(call.body, call.caller);
      call.onHangUp(() => conversation.abandon());
      return {
        status: 201,
        body: {
          id,
          state: conversation.state,
          sysid: system.name,
          session: conversation.session,
          retcode: conversation.basic ? RETCODE.normal : undefined,
        },
      };
    },
  });
  const abandon = route({
    method: 'delete',
    path: '/v1/conversations/{id}',
    tag,
    summary: 'Abandon a conversation, in any state',
    access: 'conversations',
    answers: { 204: null },
    async handle(call) {
      await conversations.use(call.param('id'), call.caller, ({ conversation }) =>
        Promise.resolve(conversation.abandon()),
      );
      return { status: 204 };
    },
  });
  const commands = jsonCommands.map(({ name, summary, body }) =>
    route({
      method: 'post',
      path: `/v1/conversations/{id}/${name}`,
      tag,
      summary,
      access: 'conversations',
      body,
      answers: { 200: commandReply },
      async handle(call) {
        const { caller } = call;
        const id = call.param('id');
        const run = (held: Allocated) => runCommand(held, name, call.body, caller);
        try {
          const reply = name.startsWith('extract-')
            ? run(conversations.look(id, caller))
            : conversations.use(id, caller, run);
          return { status: 200, body: await reply };
        } catch (error) {
          throw withNotallocRetcode(error);
        }
      },
    }),
  );
  return [allocate, abandon, ...commands];
}
