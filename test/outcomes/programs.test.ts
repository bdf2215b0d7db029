// The outcome table for CICS programs: route × failure × entry point, against what the simulator committed.
// A new route joins with a row in ROUTES.
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { startTestGateway, type TestGateway } from '../support/gateway.js';
import { until } from '../support/waiting.js';
import type { Told } from './entries.js';

/** With `keepsIds`, a keyed call or a start whose answer is lost is settled. ELM commits what precedes an abend. */
const ROUTES: Record<string, { keepsIds: boolean; abend?: object }> = {
  CICW: { keepsIds: true },
  CICE: { keepsIds: false, abend: { commits: 1, told: 'unknown', facts: {} } },
  CICA: { keepsIds: false },
};

const FAILURES: Record<
  string,
  { program: string; fault?: string; commits: number; told: Told; facts?: object }
> = {
  none: { program: 'TALLY', commits: 1, told: 'ok' },
  missing: { program: 'NONE', commits: 0, told: 'rejected', facts: { condition: 'PGMIDERR' } },
  disabled: { program: 'OFFLINE', commits: 0, told: 'rejected', facts: { condition: 'PGMIDERR' } },
  abend: { program: 'FAIL', commits: 0, told: 'rejected', facts: { abcode: 'U100' } },
  'cut before commit': { program: 'TALLY', fault: 'drop-before-commit', commits: 0, told: 'unknown' },
  'cut after commit': { program: 'TALLY', fault: 'drop-after-commit', commits: 1, told: 'unknown' },
};

const FAIL = {
  program: 'FAIL',
  run(call) {
    call.tally(call.codePage.decode(call.commarea));
    call.abend('U100');
  },
};

let gateway: TestGateway;
const post = async (path: string, request: object, headers = {}) => {
  const { status, body } = await gateway.post(path, request, headers);
  return status < 300 ? { ...body, outcome: 'ok' } : body;
};

const CALLS = {
  link: (sysid, program, commarea, key?) => post(`/v1/systems/${sysid}/link`, { program, commarea }, key),
  ship: (sysid, program, commarea, key?) =>
    post(`/v1/systems/${sysid}/ship`, { commands: [{ command: 'link', program, commarea }] }, key),
  service: (sysid, program, text, key?) => post(`/v1/services/${sysid}-${program}`, { records: [text] }, key),
};

async function start(sysid: string, program: string, text: string) {
  const { id } = await post(`/v1/services/${sysid}-${program}-start`, { records: [text] });
  return until(async () => {
    const { body } = await gateway.get(`/v1/starts/${id}`);
    expect(['delivered', 'failed', ...(ROUTES[sysid].keepsIds ? [] : ['indoubt'])]).toContain(body.status);
    if (body.status === 'indoubt') return { outcome: 'unknown' };
    return body.status === 'delivered' ? { outcome: 'ok' } : body.error;
  });
}

const linkUp = (sysid: string) =>
  until(async () => expect(await CALLS.link(sysid, 'REVERSE', 'A')).toMatchObject({ outcome: 'ok' }));

const ENTRIES = [
  ...Object.entries(CALLS).flatMap(([name, call]) => [
    { name, tracked: false, call },
    {
      name: `keyed ${name}`,
      tracked: true,
      call: (sysid, program, text) =>
        call(sysid, program, text, { 'idempotency-key': text.replaceAll(' ', '-') }),
    },
  ]),
  { name: 'start', tracked: true, call: start },
];

beforeAll(async () => {
  const services = {};
  for (const system of Object.keys(ROUTES)) {
    for (const { program } of Object.values(FAILURES)) {
      services[`${system}-${program}`] = { system, program };
      services[`${system}-${program}-start`] = { system, program, mode: 'start' };
    }
  }
  gateway = await startTestGateway({ services, starts: { attempts: 1 } }, { transactions: [FAIL] });
  await until(() => expect(gateway.gateway.messaging.health().up).toBe(true));
});
afterAll(() => gateway.close());

describe.each(Object.entries(ROUTES))('%s', (sysid, { keepsIds, abend }) => {
  describe.each(Object.entries(FAILURES))('%s', (failure, row) => {
    const { program, fault, commits, told, facts } = { ...row, ...(failure === 'abend' && abend) };
    test.each(ENTRIES)('$name', async ({ name, tracked, call }) => {
      const text = `${sysid} ${failure} ${name}`;
      await linkUp(sysid);
      if (fault) await gateway.fault(fault);
      const settled = fault && tracked && keepsIds;
      expect(await call(sysid, program, text)).toMatchObject({ outcome: settled ? 'ok' : told, ...facts });
      // A repeat with the key must not run it again.
      await linkUp(sysid);
      if (name.startsWith('keyed')) await call(sysid, program, text);
      const { messages } = (await gateway.control('/tally')).body;
      expect(messages.filter((each) => each === text)).toHaveLength(settled ? 1 : commits);
    });
  });
});
