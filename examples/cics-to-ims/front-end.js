// A CICS front-end transaction for IMS, ported to the library. IBM's "CICS-to-IMS applications: DTP" gives this
// program as seven states, each with its commands and the EIB flags to test. Every EXEC CICS becomes one call.
import { codePage } from 'lu61-gateway';

const ebcdic = codePage(37);

/**
 * Runs an IMS transaction, and gives the segments of each reply. `inputs` has the segments of each message:
 * one message for a response-mode transaction, or one for each step of a conversational one.
 * A CICS condition, such as SYSIDERR or SYSBUSY, is thrown as a GatewayError with that `condition`.
 */
export async function runTransaction(gateway, sysid, transaction, inputs) {
  // State 1. EXEC CICS ALLOCATE SYSID(sysid) NOQUEUE
  // The conversation holds the session's name, which a CICS program must save from EIBRSRCE.
  const conversation = await gateway.allocate({ sysid, noqueue: true });
  try {
    // EXEC CICS BUILD ATTACH ATTACHID('IMS') PROCESS('ISCEDT') RESOURCE(transaction) RECFM(1)
    await conversation.buildAttach({ attachid: 'IMS', process: 'ISCEDT', resource: transaction, recfm: 1 });
    const replies = [];
    for (const segments of inputs) {
      // State 2. EXEC CICS SEND ATTACHID('IMS') FROM(data) INVITE
      // Without WAIT, the turn travels with the data, as IMS needs. The gateway adds the VLVB lengths.
      const records = segments.map((segment) => ebcdic.encode(segment));
      await conversation.send({ attachid: 'IMS', records, invite: true });
      const { reply, ended } = await receiveReply(conversation);
      replies.push(reply);
      if (ended) break;
    }
    // State 7, or state 2 if the inputs ran out first. EXEC CICS FREE
    await conversation.free();
    return replies;
  } finally {
    // CICS takes the session back when a task abends. Here the program must. After FREE this does nothing.
    conversation.abandon();
  }
}

/** Receives until IMS gives the turn back or ends the conversation. The flags are tested in the manual's order. */
async function receiveReply(conversation) {
  const reply = [];
  for (;;) {
    // State 4. EXEC CICS RECEIVE
    // No data area limits its length, so there is no NOTRUNCATE and no EIBCOMPL to test.
    const { records, eib } = await conversation.receive();
    reply.push(...records.map((record) => ebcdic.decode(record)));
    // State 5. EXEC CICS SYNCPOINT
    // It lets IMS drop the reply from its queue, so a program that must not lose the reply stores it first.
    if (eib.includes('EIBSYNC')) await conversation.syncpoint();
    // These are the flags of the RECEIVE, which a CICS program must save before the SYNCPOINT.
    if (eib.includes('EIBFREE')) return { reply, ended: true };
    if (!eib.includes('EIBRECV')) return { reply, ended: false };
  }
}

/** Sends a message to a transaction that does not reply on the session. It resolves once IMS has queued it. */
export async function sendMessage(gateway, sysid, transaction, segments) {
  // State 1. EXEC CICS ALLOCATE SYSID(sysid)
  const conversation = await gateway.allocate({ sysid });
  try {
    // EXEC CICS BUILD ATTACH ATTACHID('IMS') RESOURCE(transaction)
    await conversation.buildAttach({ attachid: 'IMS', resource: transaction });
    // State 2. EXEC CICS SEND ATTACHID('IMS') FROM(data) LAST
    const records = segments.map((segment) => ebcdic.encode(segment));
    await conversation.send({ attachid: 'IMS', records, last: true });
    // State 6. EXEC CICS SYNCPOINT
    await conversation.syncpoint();
    // State 7. EXEC CICS FREE
    await conversation.free();
  } finally {
    conversation.abandon();
  }
}
