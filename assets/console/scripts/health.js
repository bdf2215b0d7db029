// What is wrong, on every page.
import { byId, h, show } from './dom.js';
import { badge, notice, plural, sum } from './parts.js';

function undecided({ backlog }) {
  const failedReplies = sum(
    backlog?.queues.filter(({ name }) => name !== 'lu61-starts').map(({ jobs }) => jobs.failed) ?? [],
  );
  return [
    [backlog?.indoubt, 'start in doubt', 'starts in doubt'],
    [backlog && sum(Object.values(backlog.units)), 'unsettled unit of work', 'unsettled units of work'],
    [backlog && backlog.deadLetters + failedReplies, 'dead letter'],
  ].filter(([count]) => count > 0);
}

export function showHealth(overview, page) {
  const { readiness, redisFailure, systems, version } = overview;
  const waiting = undecided(overview);
  const count = sum(waiting.map(([each]) => each));
  const down = systems.filter(({ state }) => state === 'down').map(({ sysid }) => sysid);
  const words = readiness.ready ? 'Ready' : 'Not ready';
  show(byId('health'), badge(readiness.ready ? 'good' : 'bad', words));
  show(
    byId('notices'),
    redisFailure &&
      notice('bad', `${redisFailure}. Synchronous calls still work; starts and replies do not.`),
    readiness.restored &&
      notice(
        'bad',
        `The store went back in time. Look on the host for ${plural(readiness.restored.starts, 'start')} from before then.`,
      ),
    down.length > 0 && notice('bad', `No session with ${down.join(', ')}. The gateway keeps trying.`),
    count > 0 &&
      page !== 'decisions' &&
      notice(
        'warn',
        h('span', `${waiting.map((each) => plural(...each)).join(', ')}.`),
        h('a', { href: '#decisions' }, 'Decide'),
      ),
  );
  Object.assign(byId('decisions-count'), { hidden: count === 0, textContent: count });
  byId('version').textContent = `lu61-gateway ${version}`;
  document.title = `${count > 0 ? `(${count}) ` : ''}${words} · lu61 console`;
}

/** What is on the page stays, dimmed, since the last state is often the best clue. */
export function showTrouble(words) {
  document.body.classList.toggle('stale', words !== undefined);
  const trouble = byId('trouble');
  trouble.hidden = words === undefined;
  if (words === undefined || trouble.textContent === words) return;
  trouble.textContent = words;
  show(byId('health'), badge('bad', 'No contact'));
  document.title = 'No contact · lu61 console';
}
