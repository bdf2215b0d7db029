import { h } from './dom.js';
import { countCell, empty, panel, plural, table } from './parts.js';

const BOARD = '/console/queues';
const PURPOSES = {
  'lu61-starts': 'Starts that applications add as jobs',
  'lu61-unrouted': 'Output that had nowhere to go',
};

/** The board's names have a tilde for each percent sign. */
export const boardLink = (name) => `${BOARD}/queue/${encodeURIComponent(name.replaceAll('%', '~'))}`;

function queueRow({ name, jobs }) {
  return h(
    'tr',
    { 'data-key': name },
    h('th', { scope: 'row' }, h('a', { href: boardLink(name) }, name)),
    h('td.quiet', PURPOSES[name] ?? 'Replies'),
    countCell(jobs.waiting, name === 'lu61-unrouted' ? 'warn' : 'plain'),
    countCell(jobs.active),
    countCell(jobs.delayed),
    countCell(jobs.failed, 'bad'),
  );
}

export function queuesPage({ backlog }) {
  if (!backlog) return panel('Queues', null, empty('The queues cannot be read without Redis.'));
  const { queues, unlistedQueues } = backlog;
  return panel(
    'Queues',
    h('a', { href: BOARD }, 'Browse the jobs in bull-board'),
    table(['Queue', 'Holds', '>Waiting', '>Active', '>Delayed', '>Failed'], queues.map(queueRow)),
    unlistedQueues > 0 && empty(`${plural(unlistedQueues, 'more queue')} not listed.`),
  );
}
