import { z } from 'zod';
import { CodecError } from '../../../codecs/errors.js';
import { checkName } from '../../../codecs/fmh/index.js';
import { GatewayError } from '../../core/errors.js';
import { RESOLUTIONS, viewOf } from '../../syncpoint/index.js';
import { readAccounts } from '../cics/bank.js';
import { ARMED_FAULTS } from '../faults.js';
import type { Hosts } from '../hosts.js';
import { LINK_LTERM, LTERMS, ltermQueue } from '../ims/lterms.js';
import { COMPONENT_COUNT } from '../lu61/output.js';
import { parseInput, recordFields, toRecords } from '../input.js';
import { readTally } from '../tally.js';

export interface ControlAnswer {
  status: number;
  body: object;
}

export type ControlRoute = (body: unknown) => ControlAnswer | Promise<ControlAnswer>;

const name = z.string().superRefine((value, context) => {
  try {
    checkName(value, 'name');
  } catch (error) {
    if (!(error instanceof CodecError)) throw error;
    context.addIssue({ code: 'custom', message: error.reason });
  }
});

const startBody = z.strictObject({
  sysid: z.enum(['IMSA', 'IMSE', 'CICA', 'CICB', 'CICM', 'CICP']).default('IMSA'),
  transid: name,
  termid: name.optional(),
  rtransid: name.optional(),
  rtermid: name.default('LTERM1'),
  component: z.int().min(1).max(COMPONENT_COUNT).default(1),
  ...recordFields,
});

const modeBody = z
  .strictObject({
    sysid: z.enum(['CICA', 'CICP']).default('CICP'),
    modename: name,
    available: z.int().min(0).max(32_767).nullable(),
    winners: z.int().min(0).optional(),
  })
  .refine(({ available, winners = 0 }) => winners <= (available ?? 0), {
    path: ['winners'],
    error: 'expected no more than available',
  });

const faultBody = z.discriminatedUnion(
  'action',
  [
    z.strictObject({ action: z.enum(ARMED_FAULTS), times: z.int().min(1).default(1) }),
    z.strictObject({ action: z.enum(['lose-datagrams']), rate: z.number().min(0).max(1) }),
    z.strictObject({ action: z.enum(['stop-transaction', 'start-transaction']), transaction: z.string() }),
    z.strictObject({
      action: z.enum([
        'drop-links',
        'refuse-links',
        'refuse-new-links',
        'accept-links',
        'cold-start',
        'cold-start-next',
        'clear',
      ]),
    }),
  ],
  {
    error: (issue) =>
      issue.code === 'invalid_union' ? `expected one of ${faultActions().join(', ')}` : undefined,
  },
);

function faultActions(): string[] {
  return faultBody.options.flatMap((option) => option.shape.action.options as string[]);
}

function inject(hosts: Hosts, fault: z.output<typeof faultBody>): void {
  switch (fault.action) {
    case 'refuse-links':
      hosts.network.refusing = true;
      return hosts.dropLinks();
    case 'refuse-new-links':
      hosts.network.refusing = true;
      return;
    case 'cold-start':
      hosts.coldStartNext();
      return hosts.dropLinks();
    case 'drop-links':
      return hosts.dropLinks();
    case 'cold-start-next':
      return hosts.coldStartNext();
    case 'clear':
      hosts.network.refusing = false;
      hosts.ee.loseDatagrams(0);
      return hosts.faults.clear();
    case 'lose-datagrams':
      return hosts.ee.loseDatagrams(fault.rate);
    case 'accept-links':
      hosts.network.refusing = false;
      return;
    case 'stop-transaction':
    case 'start-transaction':
      if (hosts.ims.setStopped(fault.transaction, fault.action === 'stop-transaction')) return;
      throw new GatewayError('bad-input', `transaction: IMS has no ${fault.transaction}`, {
        field: 'transaction',
      });
    default:
      return hosts.faults.arm(fault.action, fault.times);
  }
}

/** Keyed by method and path. */
export function controlRoutes(hosts: Hosts): ReadonlyMap<string, ControlRoute> {
  const { ims, frontEnd } = hosts;
  const ok = (body: object): ControlAnswer => ({ status: 200, body });
  const queued: ControlAnswer = { status: 202, body: { status: 'queued' } };
  const routes: Record<string, ControlRoute> = {
    'GET /tally': async () => ok({ messages: await readTally(hosts.store) }),
    'GET /accounts': async () => ok({ accounts: await readAccounts(hosts.store) }),
    'GET /uows': () => ok({ uows: hosts.cics.units.troubled().map(viewOf) }),
    'POST /uows': async (body) => {
      const { id, action } = parseInput(
        z.strictObject({ id: z.string(), action: z.enum(RESOLUTIONS) }),
        body,
      );
      return ok(viewOf(await hosts.cics.units.resolve(id, action)));
    },
    'GET /modes': () => ok({ CICA: hosts.ee.modesOf('CICA').view, CICP: hosts.ee.modesOf('CICP').view }),
    'POST /modes': async (body) => {
      const { sysid, modename, available: limit, winners } = parseInput(modeBody, body);
      const modes = hosts.ee.modesOf(sysid);
      await modes.set(
        modename,
        limit === null ? undefined : { limit, winners: winners ?? Math.floor(limit / 2) },
      );
      return ok({ [sysid]: modes.view });
    },
    'GET /violations': () => ok(hosts.violations.report),
    'GET /status': () =>
      ok({
        systems: Object.fromEntries([...hosts.links].map(([sysid, link]) => [sysid, link.status().sessions])),
        queues: { ...ims.queues.depths, ...ims.callouts.depths },
      }),
    'POST /starts': async (body) => {
      const start = parseInput(startBody, body);
      await frontEnd[start.sysid].put(
        { segments: toRecords(start, ims.codePage) },
        {
          scheduler: true,
          component: start.component - 1,
          process: start.transid,
          resource: start.termid,
          rprocess: start.rtransid,
          rresource: start.rtermid,
        },
      );
      return queued;
    },
    'POST /broadcasts': async (body) => {
      const segments = toRecords(parseInput(z.strictObject(recordFields), body), ims.codePage);
      await frontEnd.IMSA.put(
        { segments, system: true },
        { scheduler: false, component: 0, broadcast: true },
      );
      return queued;
    },
    'POST /faults': (body) => {
      const fault = parseInput(faultBody, body);
      inject(hosts, fault);
      return ok(fault);
    },
  };
  for (const lterm of LTERMS.filter((each) => each !== LINK_LTERM)) {
    routes[`GET /lterms/${lterm}`] = () => {
      const messages = [...ims.queue(ltermQueue(lterm)).messages];
      return ok({
        messages: messages.map(({ output }) =>
          output.segments.map((segment) => ims.codePage.decode(segment)).join('\n'),
        ),
      });
    };
  }
  return new Map(Object.entries(routes));
}
