// What is wrong, on every page.
import { byId, h, show } from './dom.js';
import { badge, notice, plural, sum } from './parts.js';
import { boardLink } from './queues.js';

const STARTS_QUEUE = 'lu61-starts';

export const deadLetterCount = ({ deadLetters, queues }) =>
  deadLetters + sum(queues.filter(({ name }) => name !== STARTS_QUEUE).map(({ jobs }) => jobs.failed));

/** Such a job never became a start, so no list of starts has it. */
function refusedJobs({ backlog }) {
  const failed = backlog?.queues.find(({ name }) => name === STARTS_QUEUE)?.jobs.failed;
  return (
    failed > 0 &&
    notice(
      'warn',
      h('span', `${plural(failed, 'job')} on ${STARTS_QUEUE} failed.`),
      h('a', { href: `${boardLink(STARTS_QUEUE)}?status=failed` }, 'See why'),
    )
  );
}

function undecided({ backlog }) {
  return [
    [backlog?.indoubt, 'start in doubt', 'starts in doubt'],
    [backlog && sum(Object.values(backlog.units)), 'unsettled unit of work', 'unsettled units of work'],
    [backlog && deadLetterCount(backlog), 'dead letter'],
  ].filter(([count]) => count > 0);
}

export function showHealth(overview, page) {
  const { readiness, redisFailure, systems, callouts, version } = overview;
  const waiting = undecided(overview);
  const count = sum(waiting.map(([each]) => each));
  const down = systems.filter(({ state }) => state === 'down').map(({ sysid }) => sysid);
  const unfetched = callouts
    .filter(({ trouble }) => trouble)
    .map(({ tpipe, system }) => `${tpipe} on ${system}`);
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
    unfetched.length > 0 && notice('bad', `Callouts are not being fetched from ${unfetched.join(', ')}.`),
    refusedJobs(overview),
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
export function showTrouble(words, status) {
  document.body.classList.toggle('stale', words !== undefined);
  byId('trouble').hidden = words === undefined;
  if (words === undefined) return;
  const refused = status === 401 || status === 403;
  const signIn = refused && h('button', { type: 'button', onclick: () => location.reload() }, 'Sign in');
  const state = refused ? 'Signed out' : status ? 'Not current' : 'No contact';
  show(byId('trouble'), h('span', words), signIn);
  show(byId('health'), badge('bad', state));
  document.title = `${state} · lu61 console`;
}
