// Each way to have a transaction run once with a text, and what its caller is told.
import { expect } from 'vitest';
import type { FrontEnd } from '../support/front-end.js';
import { until } from '../support/waiting.js';

export type Told = 'ok' | 'not-sent' | 'rejected' | 'completed' | 'unknown';

export interface Attempt {
  gateway: FrontEnd;
  /** Reaches `gateway`'s bridges. */
  front: FrontEnd;
  sysid: string;
  ims: boolean;
  /** A start in doubt is settled without an operator. */
  settlesStarts: boolean;
  transaction: string;
  text: string;
}

const toldBy = ({ status, body }): Told => (status === 200 ? 'ok' : body.outcome);

function outcomeOf(error): Told {
  expect(error, error.stack).toHaveProperty('outcome');
  return error.outcome;
}

/** Sends the text and takes the whole reply. */
async function talk({ gateway, ims, transaction, text }: Attempt, conversation, synclevel: number) {
  const appc = conversation.protocol === 'appc';
  const names = ims ? { resource: transaction } : { process: transaction, recfm: 4 };
  if (appc) await conversation.connectProcess({ procname: transaction, synclevel });
  else await conversation.buildAttach({ attachid: 'A', ...names });
  const first = await conversation.converse({
    attachid: appc ? undefined : 'A',
    records: gateway.bytes(text),
  });
  await gateway.rest(conversation, first);
}

const bridged = (sysid: string) => async (attempt: Attempt) => {
  const body = { attach: { process: attempt.sysid + attempt.transaction }, records: [attempt.text] };
  return toldBy(await attempt.front.post(`/v1/systems/${sysid}/converse`, body));
};

export const ENTRIES = {
  async service({ gateway, sysid, transaction, text }: Attempt) {
    return toldBy(await gateway.post(`/v1/services/${sysid}-${transaction}`, { records: [text] }));
  },

  async converse({ gateway, sysid, ims, transaction, text }: Attempt) {
    const attach = ims ? { resource: transaction } : { process: transaction };
    return toldBy(await gateway.post(`/v1/systems/${sysid}/converse`, { attach, records: [text] }));
  },

  async conversation(attempt: Attempt): Promise<Told> {
    const conversation = await attempt.gateway.library.allocate({ sysid: attempt.sysid });
    try {
      // A service converses at sync level 1.
      await talk(attempt, conversation, 1);
      while (conversation.state !== 'free') {
        if (conversation.state === 'send') await conversation.send({ last: true });
        const result = await (conversation.state === 'receive'
          ? conversation.receive()
          : conversation.syncpoint());
        if (result.eib.includes('EIBRLDBK')) return 'rejected';
      }
      return 'ok';
    } catch (error) {
      return outcomeOf(error);
    } finally {
      conversation.abandon();
    }
  },

  async unit(attempt: Attempt): Promise<Told> {
    const unit = await attempt.gateway.library.beginUnit();
    const conversation = await attempt.gateway.library.allocate({ sysid: attempt.sysid, uow: unit.id });
    const failure = await talk(attempt, conversation, 2).catch(outcomeOf);
    const { outcome, reason = '' } = await (failure ? unit.rollback() : unit.syncpoint());
    conversation.abandon();
    if (outcome === 'committed') return 'ok';
    // A partner that never resynchronises leaves the unit to an operator.
    if (outcome === 'indoubt' && !attempt.settlesStarts)
      await attempt.gateway.post(`/v1/uows/${unit.id}/resolve`, { action: 'commit' });
    return outcome === 'backed-out' && !reason.includes('ASP8') ? 'rejected' : 'unknown';
  },

  /** `ok` says that the host has the start. The transaction runs later. */
  async start({ gateway, sysid, ims, settlesStarts, transaction, text }: Attempt): Promise<Told> {
    const names = ims ? { termid: transaction } : { transid: transaction };
    const request = { sysid, ...names, protect: true, nocheck: ims, records: [text] };
    const { status, body } = await gateway.post('/v1/starts', request);
    if (status >= 300 && body.outcome !== 'unknown') return body.outcome;
    return until(async () => {
      const { body: start } = await gateway.get(`/v1/starts/${body.id}`);
      expect(['delivered', 'failed', ...(settlesStarts ? [] : ['indoubt'])]).toContain(start.status);
      return start.status === 'delivered' ? 'ok' : start.error.outcome;
    });
  },

  'bridge from LU6.1': bridged('LU61'),
  'bridge from MRO': bridged('MRO'),
};

export type Entry = keyof typeof ENTRIES;
