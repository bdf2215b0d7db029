// One start or keyed call: what it is, what has happened to it, and its data.
import { get } from './api.js';
import { h } from './dom.js';
import { badge, empty, moment, panel, table } from './parts.js';

/** `kinds` is there for a status that only starts or only calls can have. */
export const STATUSES = {
  indoubt: { words: 'In doubt', tone: 'warn' },
  failed: { words: 'Failed', tone: 'bad' },
  delivered: { words: 'Delivered', tone: 'good', kinds: ['start'] },
  queued: { words: 'Queued', tone: 'quiet', kinds: ['start'] },
  held: { words: 'Held', tone: 'quiet', kinds: ['start'] },
  cancelled: { words: 'Cancelled', tone: 'quiet', kinds: ['start'] },
  answered: { words: 'Answered', tone: 'good', kinds: ['call'] },
  running: { words: 'Running', tone: 'quiet', kinds: ['call'] },
};

const EVENTS = {
  accepted: 'Accepted',
  committed: 'Committed with its unit of work',
  sent: 'Sent',
  delivered: 'The host has it',
  answered: 'The host answered',
  refused: 'Refused, to be tried again',
  'not-sent': 'It did not reach the host',
  indoubt: 'In doubt',
  failed: 'Failed',
  cancelled: 'Cancelled',
  reply: 'Reply stored',
  consumed: 'Reply consumed',
  repeated: 'Asked for again',
  decision: 'Decided',
};

export const statusBadge = (status) => badge(STATUSES[status].tone, STATUSES[status].words);

export function targetOf({ service, route, termid, transid, sysid }) {
  const name = service ?? route ?? termid ?? transid ?? 'Start';
  return sysid && (service || !route) ? `${name} on ${sysid}` : name;
}

function eventRow({ at, event, action, attempt, session, queue, by, reason, error }) {
  const facts = [
    attempt && `attempt ${attempt}`,
    session && `on session ${session}`,
    queue && `in ${queue}`,
    by && `by ${by}`,
  ];
  const failure =
    error && `${error.condition ?? 'Outcome'}${error.condition ? ',' : ''} ${error.outcome}: ${error.detail}`;
  return h(
    'tr',
    h('td.unbroken', moment(at), h('span.quiet', `.${String(at % 1000).padStart(3, '0')}`)),
    h('th', { scope: 'row' }, EVENTS[event], action && `: ${action}`),
    h(
      'td.wide',
      [facts.filter(Boolean).join(' '), reason, failure].filter(Boolean).map((words) => h('p.host', words)),
    ),
  );
}

function summary(item) {
  const { id, status, caller, key, correlation, group, replyJob: job, error } = item;
  const facts = {
    Id: h('code', id),
    Caller: caller,
    Key: key,
    'Correlation value': correlation,
    'Shares its sync point with': group
      ?.filter((other) => other !== id)
      .map((other) => h('p', h('a', { href: `#start/${other}` }, other))),
    Reply: job && `${job.state} in ${job.queue}${job.reason ? `; last failure: ${job.reason}` : ''}`,
    Error: error?.detail,
  };
  const list = Object.entries(facts).map(([name, value]) => value && [h('dt', name), h('dd.host', value)]);
  const decide = status === 'indoubt' && !item.route && h('a', { href: '#decisions' }, 'Decide');
  return panel(targetOf(item), h('div.buttons', decide, statusBadge(status)), h('dl.facts', list));
}

/** The best reading that there is: by the copybook, as text, or as bytes. */
function message({ json, records, base64, undecoded }) {
  const lines = records?.length > 0 ? records : base64?.map((record) => `base64 ${record}`);
  const text = json === undefined ? lines?.join('\n') : JSON.stringify(json, null, 2);
  return [undecoded && empty(`Not decoded: ${undecoded}`), h('pre.host.message', text)];
}

async function page(kind, id) {
  let item;
  try {
    item = await get(`/v1/${kind}s/${encodeURIComponent(id)}/history`);
  } catch (error) {
    if (error.status !== 404) throw error;
    return panel('Not found', null, empty(`${error.message}. `, h('a', { href: '#search' }, 'Search')));
  }
  const request = item.data ?? (item.request !== undefined && { json: item.request });
  const reply = item.reply ?? (item.answer !== undefined && { json: item.answer });
  const setting = `${kind === 'start' ? 'starts' : 'idempotency'}.keepData`;
  const absent = `Only an operator sees data, and it is kept after delivery only with ${setting}.`;
  return [
    summary(item),
    panel('History', null, table(['Time', 'Event', 'Details'], item.history.map(eventRow))),
    panel('Request', null, request ? message(request) : empty(absent)),
    reply && panel('Reply', null, message(reply)),
  ];
}

export const startPage = (_overview, id) => page('start', id);
export const callPage = (_overview, id) => page('call', id);
