import * as web from '../../codecs/cicsweb/index.js';
import { codePage } from '../../codecs/ebcdic/index.js';
import { cicsWebWire } from '../../src/protocols/cics-web/wire.js';
import { chunksOf } from './mutate.js';
import type { Target } from './target.js';

const page = codePage(37);
const data = page.encode('KEY00001 DATA');
const ridfld = data.subarray(0, 8);

const COMMANDS: web.Command[][] = [
  [{ command: 'link', program: 'PAY', commarea: data, length: 40 }],
  [{ command: 'link', program: 'PAY', channel: 'C', containers: [{ name: 'A', type: 'char', data }] }],
  [
    { command: 'write', file: 'F', ridfld, data },
    { command: 'browse', file: 'F', ridfld, generic: 3, limit: 5 },
    { command: 'readq-ts', queue: 'Q', item: 1 },
    { command: 'start', transid: 'T', data },
  ],
];
const requests = COMMANDS.map((commands) =>
  web.buildRequest({ commands, id: { value: 'ID', sentAt: 1, age: 0 } }),
);

const header = { replayed: false, ownSyncpoint: false, applid: 'CICW', task: 1, age: 0, keepSeconds: 9 };
const items = [
  web.item('link', 1, { data }),
  web.item('get', 2, { name: 'A', data }),
  web.item('link-channel', 2),
];
const replies = [
  web.buildReply({ ...header, status: 'committed' }, 2, web.buildItems(items, page)),
  web.buildReply({ ...header, status: 'backed-out', failure: { command: 0, resp: 13, resp2: 80 } }, 0, []),
];
const CHUNKED = 'HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n4\r\nABCD\r\n0\r\n\r\n';

function overHttp(
  kind: 'request' | 'response',
  samples: Buffer[][],
  parse: (body: Buffer) => unknown,
): Target {
  return {
    samples: samples.map((pieces) => Buffer.concat(pieces)),
    cost: 2,
    run(input, dice) {
      const decoder = cicsWebWire.decoders({ page, recordBytes: 20 })();
      const reader = new web.HttpReader(kind, web.MAX_MESSAGE);
      const chunks = chunksOf(dice, input);
      for (const chunk of chunks) decoder.push(kind === 'request' ? 'client' : 'server', chunk);
      return chunks.flatMap((chunk) => reader.push(chunk)).map(({ body }) => parse(body));
    },
  };
}

export const CICS_WEB_TARGETS: Record<string, Target> = {
  'cics-web requests': overHttp(
    'request',
    requests.map((body) => web.httpRequest({ host: 'cics', path: '/lu61' }, body)),
    web.parseRequest,
  ),
  'cics-web replies': overHttp(
    'response',
    [...replies.map((body) => web.httpResponse('200 OK', body)), [Buffer.from(CHUNKED)]],
    web.parseReply,
  ),
};
