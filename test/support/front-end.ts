// A gateway that listens on all three protocols, and a second one that is its front end on each.
import { expect } from 'vitest';
import { codePage } from '../../codecs/ebcdic/index.js';
import { silentLogger } from '../../src/core/logger.js';
import { serve } from '../../src/http/serve.js';
import { RunningGateway } from '../../src/library.js';
import { scratchDirectory } from './files.js';
import { closedAddress, httpClient } from './gateway.js';
import { until } from './waiting.js';

/** Each gateway knows the other by these names. */
export const FRONTS = ['LU61', 'APPC', 'MRO'] as const;

/** The `systems` of the gateway that listens, and those of its front end. */
export async function linkedSystems(common = {}) {
  const [sna, mro] = [await closedAddress(), await closedAddress()];
  const systems = (end: string) => ({
    LU61: { protocol: 'lu61', kind: 'cics', [end]: sna, sessions: 4, ...common },
    APPC: { protocol: 'appc', [end]: sna, synclevel: 2, sessions: 4, ...common },
    MRO: { protocol: 'mro', [end]: mro, applid: 'MRO', sessions: 4, ...common },
  });
  return { listening: systems('listen'), dialling: systems('address') };
}

export async function startFrontEnd(systems: object, ccsid = 37, options = {}, config = {}) {
  const scratch = scratchDirectory();
  const serving = await serve(
    { systems, ...config },
    {
      port: 0,
      logger: silentLogger,
      dataDirectory: scratch.path,
      ...options,
    },
  );
  const library = new RunningGateway(serving);
  const page = codePage(ccsid);
  const front = {
    ...(await httpClient(serving.url)),
    library,
    bytes: (...texts: string[]) => texts.map((text) => page.encode(text)),
    texts: (records: readonly Buffer[]) => records.map((record) => page.decode(record)),
    /** Every session is up, and none is in use. */
    idle: (gateway = serving.gateway) =>
      until(() => {
        const sessions = gateway.systems.all.flatMap(({ name: sysid, link }) =>
          link.status().sessions.map(({ name, state }) => `${sysid} ${name} ${state}`),
        );
        expect(sessions.filter((session) => !session.endsWith(' free'))).toEqual([]);
      }),
    /** A conversation whose first `send` or `converse` takes `opening`, to start the transaction. */
    async open(sysid: string, process: string, { uow, ...connect }: any = {}) {
      const conversation = await library.allocate({ sysid, uow, basic: connect.basic });
      delete connect.basic;
      if (conversation.protocol === 'appc')
        await conversation.connectProcess({ procname: process, synclevel: 2, ...connect });
      else await conversation.buildAttach({ attachid: 'A', process, recfm: 4 });
      return { conversation, opening: conversation.protocol === 'appc' ? {} : { attachid: 'A' } };
    },
    /** Receives until the partner stops keeping the turn. */
    async rest(conversation, first?) {
      let result = first ?? (await conversation.receive());
      const records = [...result.records];
      while (result.state === 'receive' && !result.error) {
        result = await conversation.receive();
        records.push(...result.records);
      }
      return { ...result, texts: front.texts(records) };
    },
    async retrieve(transid: string, termid?: string) {
      const reply = await library.retrieve({ transid, termid, wait: 30_000 });
      await library.acknowledge(reply.receipt);
      return reply;
    },
    close: () => serving.close().finally(() => scratch.remove()),
  };
  // Sessions that others bind come up only once those have started.
  if (!Object.values(systems).some(({ listen }) => listen)) await front.idle();
  return front;
}

export type FrontEnd = Awaited<ReturnType<typeof startFrontEnd>>;
