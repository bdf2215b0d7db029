import { z } from 'zod';
import { isOperator } from '../../core/caller.js';
import type { Gateway } from '../../gateway/gateway.js';
import { recordingSchema, transcriptSchema } from '../../trace/recorder.js';
import { route, type Route } from '../route.js';

const common = { tag: 'Recording', access: 'operator', path: '/v1/recording' } as const;
const MINUTE_MS = 60_000;

const wish = z.strictObject({
  on: z.boolean(),
  duration: z
    .int()
    .min(1)
    .max(24 * 60 * MINUTE_MS)
    .default(15 * MINUTE_MS)
    .describe('It turns itself off after this many milliseconds'),
  sysid: z.string().optional().describe('Only this system'),
});

export function recordingRoutes({ recorder, systems, logger }: Gateway): Route[] {
  return [
    route({
      ...common,
      method: 'get',
      access: 'viewer',
      summary: 'Whether conversations are being recorded, and those that are kept',
      answers: { 200: recordingSchema },
      handle: ({ caller }) => ({ status: 200, body: recorder.view(isOperator(caller)) }),
    }),
    route({
      ...common,
      method: 'put',
      summary: 'Turn the recording on or off. It holds message data',
      body: wish,
      answers: { 200: recordingSchema },
      handle({ body: { on, duration, sysid }, caller }) {
        const system = sysid === undefined ? undefined : systems.get(sysid).name;
        if (on) recorder.start({ duration, sysid: system });
        else recorder.stop();
        logger.warn(
          { caller: caller.id, system },
          `an operator has turned the recording ${on ? 'on' : 'off'}`,
        );
        return { status: 200, body: recorder.view() };
      },
    }),
    route({
      ...common,
      method: 'delete',
      summary: 'Erase what has been recorded',
      answers: { 204: null },
      handle() {
        recorder.erase();
        return { status: 204 };
      },
    }),
    route({
      ...common,
      method: 'get',
      access: 'viewer',
      path: '/v1/recording/{id}',
      summary: 'The messages of one recorded conversation, decoded and in hex',
      answers: { 200: transcriptSchema },
      handle: (call) => ({
        status: 200,
        headers: { 'cache-control': 'no-store' },
        body: recorder.transcript(call.param('id'), isOperator(call.caller)),
      }),
    }),
  ];
}
