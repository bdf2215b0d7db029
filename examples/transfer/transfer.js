// Moves money between two CICS systems, so that both sides happen or neither does.
import { codePage } from 'lu61-gateway';

const ebcdic = codePage(37);

/** Sends one request to BANK inside the unit of work, and gives its reply. */
async function askBank(gateway, uow, sysid, request) {
  const conversation = await gateway.allocate({ sysid, uow });
  await conversation.connectProcess({ procname: 'BANK', synclevel: 2 });
  const { records } = await conversation.converse({ records: [ebcdic.encode(request)] });
  // In a unit of work, the conversation ends with the syncpoint.
  await conversation.free();
  return ebcdic.decode(records[0]);
}

/**
 * `from` and `to` are `{ sysid, account }`. The outcome is `committed`, `backed-out` or `indoubt`. Never repeat a
 * transfer that is in doubt: ask `gateway.unitStatus(id)` until it is one of the others.
 */
export async function transfer(gateway, from, to, amount) {
  const unit = await gateway.beginUnit();
  try {
    for (const [verb, { sysid, account }] of Object.entries({ DEBIT: from, CREDIT: to })) {
      const reply = await askBank(gateway, unit.id, sysid, `${verb} ${account} ${amount}`);
      if (!reply.startsWith('OK')) throw new Error(reply);
    }
  } catch (error) {
    return { ...(await unit.rollback()), reason: error.message };
  }
  return unit.syncpoint();
}
