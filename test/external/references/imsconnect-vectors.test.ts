// Requests recorded from three other clients. Only they are evidence: the recorded replies were scripted.
import { readdirSync, readFileSync } from 'node:fs';
import path from 'node:path';
import { describe, expect, test } from 'vitest';
import {
  buildRequest,
  encodeText,
  F1,
  F2,
  F3,
  F5,
  parseReply,
  parseRequest,
  ReplyFramer,
  RequestFramer,
  SOCKET,
  timerCode,
  type Dialect,
  type Reply,
} from '../../../codecs/imsconnect/index.js';
import { SHARED } from '../../support/files.js';
import { connect, hex, output, scriptedHost } from '../../support/imsconnect-wire.js';
import { call, openLink, startListener } from '../../support/imsconnect.js';
import { until } from '../../support/waiting.js';

const DIRECTORY = path.join(SHARED, 'imsconnect/vectors');
const VECTORS = readdirSync(DIRECTORY)
  .filter((file) => file.endsWith('.json'))
  .map((file) => {
    const vector = JSON.parse(readFileSync(path.join(DIRECTORY, file), 'utf8'));
    const requests: Buffer[] = vector.exchanges.map(({ requestHex }: any) => hex(requestHex));
    return { ...vector, name: path.basename(file, '.json'), requests };
  });
const from = (client: string) => VECTORS.filter(({ name }) => name.startsWith(client));
const named = (name: string) => VECTORS.find((vector) => vector.name === name);

test('all the recordings are there', () => expect(VECTORS).toHaveLength(35));

test.each(VECTORS)('$name is framed whole, a byte at a time, and joined', ({ requests }) => {
  const stream = Buffer.concat(requests);
  for (const chunks of [requests, Array.from(stream, (byte) => Buffer.from([byte])), [stream]]) {
    const framer = new RequestFramer();
    const frames: Buffer[] = [];
    for (const chunk of chunks) {
      framer.push(chunk);
      for (let frame = framer.next(); frame; frame = framer.next()) frames.push(frame);
    }
    expect(frames).toEqual(requests);
  }
});

describe('given the same inputs, our requests', () => {
  test.each(from('injector'))('are the bytes of $name', ({ inputs, requests }) => {
    const { datastore, clientId, lterm, user, password } = inputs;
    const shared = {
      exit: 'SAMPL1',
      encoding: 'ascii',
      datastore,
      clientId,
      lterm,
      user,
      password,
      queue: '',
    } as const;
    const fields = {
      ...shared,
      f1: F1.expire,
      f2: F2.commitMode0,
      f3: F3.confirm,
      socket: SOCKET.persistent,
    };
    const acks = [
      buildRequest({ ...fields, type: 'ack', timer: timerCode(500) }),
      buildRequest({ ...fields, type: 'ack', timer: 0xe9, f1: F1.expire | F1.noWait }),
    ];
    const timer = timerCode(inputs.timeoutSeconds * 1000);
    const messages = inputs.messages.map((text: string) =>
      buildRequest({
        ...fields,
        type: 'send-receive',
        timer,
        transaction: text.split(' ')[0],
        segments: [Buffer.from(text)],
      }),
    );
    expect(requests.filter((bytes: Buffer) => !acks.some((ack) => ack.equals(bytes)))).toEqual(messages);
  });

  test.each(from('openesb'))('are the bytes of $name', ({ inputs, requests }) => {
    const types: any = {
      NO_ACK: 'send-receive',
      ACK: 'ack',
      NACK: 'nak',
      DEALLOCATE: 'deallocate',
      RESUME: 'resume-tpipe',
    };
    const sockets: any = {
      Persistent: SOCKET.persistent,
      Transaction: SOCKET.transaction,
      Non_Persistent: SOCKET.nonPersistent,
    };
    const built = inputs.sends.map(({ type, dataAfterTrancode }: any) =>
      buildRequest({
        exit: inputs.irmId.replaceAll('*', ''),
        encoding: inputs.encoding,
        type: types[type],
        f1: inputs.irmMod === 'MFS' ? F1.modName : 0,
        f2: inputs.irmCommitMode === 'COMMIT_MODE_0' ? F2.commitMode0 : F2.commitMode1,
        f3: inputs.irmSyncLevel === 'SYNC_LEVEL_CONFIRM' ? F3.confirm : 0,
        f5: inputs.irmFlow === 'Single_Message' ? F5.single : 0,
        timer: inputs.irmTimer === 'Block' ? timerCode(Infinity) : 0,
        socket: sockets[inputs.irmSocket],
        clientId: inputs.irmClientId,
        transaction: inputs.irmTranCode,
        datastore: inputs.irmDestId,
        lterm: inputs.irmLterm,
        user: inputs.irmRacfUserId,
        group: inputs.irmRacfGrpName,
        password: inputs.irmRacfPwd,
        segments: dataAfterTrancode
          ? [encodeText(inputs.irmTranCode.padEnd(8) + dataAfterTrancode, inputs.encoding)]
          : [],
      }),
    );
    // This client leaves an ASCII blank as the type in an EBCDIC header.
    expect(built).toEqual(
      inputs.encoding === 'ebcdic' ? [Buffer.from(requests[0]).fill(0x40, 35, 36)] : requests,
    );
  });

  test.each(from('goimstm'))('have the fields of $name', ({ name, inputs, requests }) => {
    const types: any = { sendReceive: 'send-receive', sendOnly: 'send-only', resumeTpipe: 'resume-tpipe' };
    const theirs = parseRequest(requests[0]);
    expect(theirs).toMatchObject({
      type: name.endsWith('malformed') ? undefined : types[inputs.mode],
      clientId: inputs.clientId,
      datastore: inputs.datastore,
      transaction: inputs.trancode ?? '',
      password: inputs.password ?? '',
      queue: inputs.reroute,
      segments: (inputs.segments ?? []).map((text: string) => encodeText(text, 'ebcdic')),
    });
    // It pads names with zeros, and may claim a level that its header does not have.
    const ours = buildRequest({ ...theirs, type: theirs.type ?? 'send-only' });
    const differences = [...ours.keys()].filter(
      (at) => ours[at] !== requests[0][at] && !(ours[at] === 0x40 && requests[0][at] === 0),
    );
    expect(differences).toEqual(inputs.reroute ? [6] : theirs.type ? [] : [35]);
  });

  test('from the link itself differ from another client’s only in client id, timer, flags and reroute name', async () => {
    const { inputs, requests } = named('goimstm-cm1-confirm-ack');
    const host = await scriptedHost(({ type }) =>
      type === ' ' ? output(['OK'], 0x20) : hex(named('goimstm-cm1-confirm-ack').exchanges[1].replyHex),
    );
    const racf = { user: inputs.user, group: inputs.group, password: inputs.password };
    expect(
      (await call(await openLink({ address: host.address, syncLevel: 'confirm', racf }), inputs.segments))
        .text,
    ).toEqual(['OK']);
    const essence = (bytes: Buffer) => {
      const { clientId, timer, f1, f3, application = '', queue, ...rest } = parseRequest(bytes);
      return { ...rest, application, dataLength: bytes.length - bytes.readUInt16BE(4), syncLevel: f3 & 3 };
    };
    expect(host.heard.map(({ bytes }) => essence(bytes))).toEqual(requests.map(essence));
  });
});

describe('the simulator answers', () => {
  /** Where the script of a recording depends on a host that is not the simulator. */
  const OTHERWISE: Record<string, string[]> = {
    'goimstm-cm0-reroute': ['output 20', 'status 28'],
    'goimstm-cm1-confirm-nak': ['output 20', 'output 0'],
    'goimstm-resume-auto-nak-reason': ['output 20', 'status 28'],
    // Its unknown type runs as send-receive, which in commit mode 0 needs confirm.
    'goimstm-send-only-ack-malformed': ['status 8/24'],
    'injector-duplicate-client-id': ['output 20'],
    'injector-timer-60s': ['output 20'],
  };
  const gist = (reply: Reply) =>
    reply.kind === 'output'
      ? `output ${reply.flags.toString(16)}`
      : `status ${reply.returnCode.toString(16)}${reply.returnCode < 0x20 ? `/${reply.reason.toString(16)}` : ''}`;

  function repliesIn(bytes: Buffer, dialect: Dialect) {
    const framer = new ReplyFramer(dialect);
    const replies: Reply[] = [];
    framer.push(bytes);
    for (let frame = framer.next(); frame; frame = framer.next()) replies.push(parseReply(frame, dialect));
    return replies;
  }

  test.each(VECTORS)('$name', async ({ name, inputs, exchanges, requests }) => {
    const dialect = parseRequest(requests[0]);
    const scripted = repliesIn(hex(exchanges.map(({ replyHex = '' }: any) => replyHex).join('')), dialect);
    const expected = OTHERWISE[name] ?? scripted.map(gist);
    const listener = await startListener({ datastore: inputs.datastore ?? 'IMS1' });
    if (dialect.type === 'resume-tpipe')
      for (const reply of scripted) if (reply.kind === 'output') await listener.hold('CLIENT01', 'HELD');
    const client = await connect(listener);
    client.send(Buffer.concat(requests));
    await until(() => expect(repliesIn(client.received(), dialect).map(gist)).toEqual(expected));
    if (dialect.type === 'send-only')
      await until(() => expect(listener.queue('CLIENT01').size).toBe(requests.length));

    // The phone book's first answer, and the ping's, are fixed by their layouts.
    const [ours] = repliesIn(client.received(), dialect);
    const [theirs] = scripted;
    if (theirs?.kind === 'output' && /^(IVTNO|IVTCV|PING)$/.test(dialect.transaction)) {
      expect(ours).toMatchObject({
        segments: theirs.segments,
        modName: theirs.modName,
        clientId: theirs.clientId,
      });
    }
  });
});
