import { codePage } from '../../codecs/ebcdic/index.js';
import * as elm from '../../codecs/elm/index.js';
import * as mirror from '../../codecs/mirror/index.js';
import { elmWire } from '../../src/protocols/elm/wire.js';
import { chunksOf } from './mutate.js';
import type { Target } from './target.js';

const page = codePage(37);
const data = page.encode('KEY00001 DATA');
const header = { user: 'USER1', password: 'PASSWORD', program: 'PAY', length: 20 };
const link = {
  mirror: 'CSMI',
  source: 'CSMI',
  options: mirror.linkOptions(mirror.LINK_OPTIONS, false),
  program: 'PAY',
};

function overElm(from: 'client' | 'server', samples: Buffer[], parse: (input: Buffer) => unknown): Target {
  return {
    samples,
    run(input, dice) {
      const decoder = elmWire.decoders({ page, recordBytes: 20 })();
      const mask = elmWire.mask((bytes) => decoder.push(from, bytes), from === 'client');
      for (const chunk of chunksOf(dice, input)) mask(chunk);
      elmWire.recognises(input);
      return parse(input);
    },
  };
}

export const LINK_TARGETS: Record<string, Target> = {
  'ELM requests': overElm(
    'client',
    [
      elm.buildRequest({ ...header, version: 1, format: 'microsoft' }, data),
      elm.buildRequest({ ...header, version: 0, format: 'ibm' }, data),
    ],
    elm.parseHeader,
  ),
  'ELM replies': overElm(
    'server',
    [
      elm.buildReply([{ code: elm.STATUS.version, data }], data),
      elm.buildReply([{ code: elm.STATUS.abend, data }]),
      page.encode('EZY1315E INVALID TRANID'),
    ],
    (input) => elm.parseReply(input, data.length, true),
  ),
  'mirror requests': {
    samples: [mirror.buildLink({ ...link, length: 20, data })],
    run: mirror.parseLink,
  },
  'mirror replies': {
    samples: [{ commarea: data }, { abcode: 'ASRA' }, { eibrcode: Buffer.of(1, 0) }].map(
      mirror.buildLinkReply,
    ),
    run: mirror.parseLinkReply,
  },
};
