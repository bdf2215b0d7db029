// One conversation: an arrow for each message, which opens into its headers and bytes.
import { h } from './dom.js';
import { empty, plural } from './parts.js';

const BYTES_A_LINE = 16;
const MEANINGS = {
  only: 'the whole chain',
  first: 'begins a chain',
  middle: 'continues a chain',
  last: 'ends a chain',
  FI: 'has headers',
  BB: 'begins the bracket',
  EB: 'ends the bracket',
  CEB: 'ends the bracket if all is well',
  CD: 'gives the turn',
  RQN: 'wants no response',
  RQE1: 'wants a response only on failure',
  RQD1: 'wants a response',
  RQE2: 'sync point, answered only on failure',
  RQD2: 'sync point or confirmation, to be answered',
};

function hexDump(hex, characters) {
  const bytes = hex.match(/../g) ?? [];
  const lines = [];
  for (let at = 0; at < bytes.length; at += BYTES_A_LINE) {
    const line = bytes.slice(at, at + BYTES_A_LINE);
    const words = line.join('').replace(/.{8}(?=.)/g, '$& ');
    const text = line.map((byte) => characters[parseInt(byte, 16)]).join('');
    lines.push(`${at.toString(16).toUpperCase().padStart(4, '0')}  ${words.padEnd(35)}  ${text}`);
  }
  return lines.join('\n');
}

function rung(
  { time, from, title, sequence, indicators, details, problem, failed, hex },
  index,
  { sysid, characters },
) {
  const explained = indicators
    .filter((name) => name in MEANINGS)
    .map((name) => h('span', h('code', name), ` ${MEANINGS[name]}`));
  const summary = h(
    'summary',
    h('span.when', `${time.toFixed(1)} ms`),
    h(
      'span.arrow',
      h('span.unseen', from === 'gateway' ? `To ${sysid}: ` : `From ${sysid}: `),
      h(
        'span.label',
        failed && 'Error: ',
        h('strong', title),
        sequence !== undefined && ` #${sequence}`,
        ` ${indicators.join(' ')}`,
      ),
      h('span.shaft'),
      h('span.gist.host', problem ?? details.at(-1)),
    ),
  );
  const inside = h(
    'div.inside',
    explained.length > 0 && h('p.meanings', explained),
    problem && h('p.bad', problem),
    details.length > 0 &&
      h(
        'ul.host',
        details.map((line) => h('li', line)),
      ),
    hex &&
      h(
        'pre.host',
        { tabindex: 0, 'aria-label': plural(hex.length / 2, 'byte') },
        hexDump(hex, [...characters]),
      ),
  );
  const classes = [from, /^[+-]RSP/.test(title) && 'response', failed && 'failed'].filter(Boolean);
  return h(`details.rung.${classes.join('.')}`, { 'data-key': index }, summary, inside);
}

export function ladder(conversation) {
  return h(
    'div.ladder',
    { 'data-key': `${conversation.id} ${conversation.began}` },
    h('div.ends', { 'aria-hidden': 'true' }, h('span', 'Gateway'), h('span', conversation.sysid)),
    conversation.messages.map((message, index) => rung(message, index, conversation)),
    conversation.cut && empty('The rest was too long to keep.'),
  );
}
