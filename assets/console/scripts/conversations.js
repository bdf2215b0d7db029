import { actionButton, mayAct } from './actions.js';
import { ask, get } from './api.js';
import { byId, h } from './dom.js';
import { ladder } from './ladder.js';
import { badge, clockTime, empty, moment, panel, plural } from './parts.js';

const RECORDING = '/v1/recording';

/** A busy gateway soon drops a conversation, which must not take it from its reader. */
let lastRead;

async function transcript(id) {
  try {
    return (lastRead = await get(`${RECORDING}/${encodeURIComponent(id)}`));
  } catch (error) {
    if (error.status !== 404) throw error;
    return String(lastRead?.id) === id ? lastRead : undefined;
  }
}

function controls({ on, until, sysid, conversations }, systems) {
  const scope = h(
    'select',
    { id: 'recorded-system', 'aria-label': 'System to record' },
    h('option', { value: '' }, 'Every system'),
    systems.map((system) => h('option', { value: system.sysid }, system.sysid)),
  );
  const start = {
    question: 'Record conversations?',
    consequence:
      'For 15 minutes, the latest messages are kept in memory with their data, and any operator can read them. Passwords in headers are masked.',
    run: () =>
      ask('PUT', RECORDING, { on: true, sysid: byId(scope.id).value || undefined }).then(() => 'Recording.'),
  };
  const stop = { run: () => ask('PUT', RECORDING, { on: false }).then(() => 'The recording has stopped.') };
  const erase = {
    question: 'Erase the recording?',
    consequence: `It has ${plural(conversations.length, 'conversation')}, which cannot be brought back.`,
    async run() {
      await ask('DELETE', RECORDING);
      lastRead = undefined;
      location.hash = 'conversations';
      return 'The recording is erased.';
    },
  };
  const state = ['Recording', sysid, until && `until ${clockTime(until)}`].filter(Boolean).join(' ');
  return h(
    'div.buttons',
    on ? badge('warn', state) : [badge('quiet', 'Not recording'), mayAct() && scope],
    on ? actionButton('Stop', stop) : actionButton('Record', start),
    conversations.length > 0 && actionButton('Erase', erase),
  );
}

function listItem({ id, sysid, subject, began, troubled }, chosen) {
  const attributes = { href: `#conversations/${id}`, 'aria-current': String(id) === chosen && 'true' };
  const words = [
    moment(began),
    h('span.quiet', sysid),
    h('strong.host', subject),
    troubled && badge('bad', 'Error'),
  ];
  return h('li', { 'data-key': id }, h('a', attributes, words));
}

function reading(conversation, chosen) {
  if (!conversation)
    return empty(
      chosen ? 'That conversation is no longer kept.' : 'Choose a conversation to see its messages.',
    );
  const { subject, session, began, length } = conversation;
  const facts = h('span.quiet', ` session ${session}, ${clockTime(began)}, ${plural(length, 'message')}`);
  return [
    h('h3', h('span.host', subject), facts),
    !mayAct() && empty('Only an operator sees the data.'),
    ladder(conversation),
  ];
}

export async function conversationsPage({ systems }, chosen) {
  const [recording, conversation] = await Promise.all([get(RECORDING), chosen && transcript(chosen)]);
  const { on, skipped, conversations } = recording;
  const nothing = on
    ? 'Waiting for a conversation.'
    : 'Nothing is recorded. A recording holds message data, so it is off until you turn it on.';
  const list = h(
    'ol',
    { 'aria-label': 'Recorded conversations' },
    conversations.map((each) => listItem(each, chosen)),
  );
  return panel(
    'Conversations',
    controls(recording, systems),
    skipped > 0 &&
      h('p.advice', `This is a sample: ${plural(skipped, 'conversation')} came too fast to record.`),
    conversations.length === 0 && !conversation
      ? empty(nothing)
      : h('div.recording', list, h('article', reading(conversation, chosen))),
  );
}
