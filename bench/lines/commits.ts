// Transfers between two BANK systems, each a simulator in a process of its own, through the library. Every write
// of Redis and of the simulators is synced.
import path from 'node:path';
import { silentLogger } from '../../src/core/logger.js';
import { codePage, startGateway, type RunningGateway } from '../../src/index.js';
import { startLu61 } from '../processes.js';
import type { Line, Measurement } from '../report.js';
import { Site } from '../site.js';

const BANKS = { EAST: 'DEBIT', WEST: 'CREDIT' };
const TELLERS = 32;
const ROUNDS = 5;
const ROUND_MS = 1000;
const FUNDS = 1e9;
const page = codePage(37);

type Transfer = (account: string) => Promise<void>;

/** Without `uow` each side commits by itself, before it replies. */
async function move(gateway: RunningGateway, account: string, uow?: string): Promise<void> {
  for (const [sysid, verb] of Object.entries(BANKS)) {
    const conversation = await gateway.allocate({ sysid, uow });
    await conversation.connectProcess({ procname: 'BANK' });
    const { records } = await conversation.converse({ records: [page.encode(`${verb} ${account} 1`)] });
    const reply = page.decode(Buffer.concat(records));
    if (!reply.startsWith('OK')) throw new Error(`${sysid} answered ${reply}`);
    await conversation.free();
  }
}

async function round(transfer: Transfer, tellers: number, total: Measurement): Promise<void> {
  const began = performance.now();
  const before = total.times.length;
  const work = async (_: unknown, teller: number): Promise<void> => {
    for (let start; (start = performance.now()) < began + ROUND_MS;) {
      await transfer(`T${teller}`);
      total.times.push(performance.now() - start);
    }
  };
  await Promise.all(Array.from({ length: tellers }, work));
  total.rate += ((total.times.length - before) * 1000) / (performance.now() - began) / ROUNDS;
}

async function compare(gateway: RunningGateway, work: string, tellers: number): Promise<Line> {
  const atomic: Transfer = async (account) => {
    const unit = await gateway.beginUnit();
    await move(gateway, account, unit.id);
    const { outcome, reason } = await unit.syncpoint();
    if (outcome !== 'committed') throw new Error(`a transfer was ${outcome}: ${reason}`);
  };
  const separate: Transfer = (account) => move(gateway, account);
  const nothing = (): Measurement => ({ rate: 0, times: [] });
  const [ours, baseline] = [nothing(), nothing()];
  for (const warmUp of [atomic, separate]) await round(warmUp, tellers, nothing());
  for (let count = 0; count < ROUNDS; count++) {
    await round(atomic, tellers, ours);
    await round(separate, tellers, baseline);
  }
  return { work, unit: 'commits', ours, baseline: { ...baseline, name: 'the same two updates, not atomic' } };
}

export function measure(): Promise<Line[]> {
  return Site.run(async (site) => {
    const systems: Record<string, object> = {};
    for (const sysid of Object.keys(BANKS)) {
      const { ready } = await site.keep(
        startLu61('simulate', '--data-dir', path.join(site.directory, sysid)),
      );
      systems[sysid] = {
        protocol: 'appc',
        address: ready.dlsw,
        netname: 'CICA',
        synclevel: 2,
        sessions: TELLERS + 1,
      };
    }
    const dataDirectory = path.join(site.directory, 'gateway');
    const gateway = await startGateway({ systems }, { port: 0, dataDirectory, logger: silentLogger });
    try {
      const records = Array.from({ length: TELLERS }, (_, teller) => `CREDIT T${teller} ${FUNDS}`);
      await gateway.converse('EAST', { attach: { process: 'BANK' }, records });
      return [
        await compare(gateway, `Two-phase commit over APPC, ${TELLERS} at a time`, TELLERS),
        await compare(gateway, 'Two-phase commit over APPC, one at a time', 1),
      ];
    } finally {
      await gateway.close();
    }
  });
}
