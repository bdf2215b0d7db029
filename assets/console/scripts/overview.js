import { actionButton, mayAct } from './actions.js';
import { ask } from './api.js';
import { calloutsPanel } from './callouts.js';
import { h } from './dom.js';
import { badge, countCell, empty, panel, sum, table } from './parts.js';

const PROTOCOLS = {
  lu61: 'LU6.1',
  appc: 'APPC',
  mro: 'MRO',
  imsconnect: 'IMS Connect',
  elm: 'ELM',
  'cics-web': 'CICS web support',
};
const STATES = {
  up: ['good', 'Up'],
  down: ['bad', 'Down'],
  listening: ['quiet', 'Listening'],
  freeing: ['warn', 'Freeing'],
  released: ['warn', 'Released'],
  'out-of-service': ['warn', 'Out of service'],
  standby: ['quiet', 'On another instance'],
};
const SESSION_STATES = ['busy', 'free', 'binding', 'down'];
const MOST_SQUARES = 32;
const STOPPING = 'Calls are refused at once, and starts wait in their queue. Work in progress may finish.';
const FORCE = 'Do not wait: end busy sessions now, though the outcome of their work may be unknown';

function connectionActions({ sysid, state }) {
  const button = (label, action, asking) =>
    actionButton(label, {
      ...asking,
      subject: sysid,
      async run({ option }) {
        const body = option ? { force: true } : {};
        const now = await ask('POST', `/v1/systems/${encodeURIComponent(sysid)}/${action}`, body);
        if (now.state === 'down') throw new Error(`${sysid} is not up yet. The gateway keeps trying`);
        return `${sysid}: ${STATES[now.state][1].toLowerCase()}.`;
      },
    });
  if (state === 'out-of-service') return button('Put in service', 'in-service');
  const stopping = (question, until) => ({ question, consequence: `${STOPPING} ${until}`, option: FORCE });
  return [
    state === 'released'
      ? button('Acquire', 'acquire')
      : button(
          'Release',
          'release',
          stopping(`Release ${sysid}?`, 'It lasts until you acquire it or the gateway restarts.'),
        ),
    button(
      'Take out of service',
      'out-of-service',
      stopping(
        `Take ${sysid} out of service?`,
        'It lasts until you put it in service, even across a restart.',
      ),
    ),
  ];
}

const square = (state) => h(`span.square.${state}`, { 'aria-hidden': 'true' });

function sessionGroup(sessions, kind) {
  if (sessions.length === 0) return undefined;
  const counts = SESSION_STATES.map((wanted) => [
    sessions.filter(({ state }) => state === wanted).length,
    wanted,
  ]);
  const words = counts.filter(([count]) => count > 0).map((pair) => pair.join(' '));
  const squares =
    sessions.length <= MOST_SQUARES &&
    h(
      'span.squares',
      sessions.map(({ state }) => square(state)),
    );
  const each = sessions.map(({ name, state }) => h('li', square(state), h('code', name), ` ${state}`));
  return h('details', h('summary', squares, kind && `${kind}: `, words.join(', ')), h('ul', each));
}

/** An ordinary call cannot use a recoverable session, so a free one is no help to a caller that waits. */
function sessionsCell(sessions) {
  if (sessions.length === 0) return h('td.quiet', 'None');
  const { true: logged = [], false: plain = [] } = Object.groupBy(sessions, ({ recoverable }) => recoverable);
  return h(
    'td.sessions',
    h('div', sessionGroup(plain, logged.length > 0 && 'For calls'), sessionGroup(logged, 'Recoverable')),
  );
}

function linkInWords({ kind, protocol, transport }) {
  const words = PROTOCOLS[protocol] ?? protocol.toUpperCase();
  if (protocol === 'imsconnect' || protocol === 'cics-web') return words;
  return [`${kind.toUpperCase()} over ${words}`, transport === 'ee' && h('div.quiet', 'Enterprise Extender')];
}

function systemRows(system, backlog) {
  const { sysid, state, sessions, waiting, failure } = system;
  const row = h(
    'tr',
    { 'data-key': sysid },
    h('th', { scope: 'row' }, sysid),
    h('td.unbroken', h('div', linkInWords(system))),
    h('td', state === 'up' && failure ? badge('warn', 'Partly up') : badge(...STATES[state])),
    sessionsCell(sessions),
    countCell(waiting, 'warn'),
    countCell(backlog?.queued[sysid]),
    h('td.actions', connectionActions(system)),
  );
  const why =
    failure &&
    state !== 'listening' &&
    h('td.host', { colspan: 6 }, `${failure.layer.toUpperCase()}: ${failure.detail}`);
  return [row, why && h('tr.explains', { 'data-key': `${sysid} failure` }, h('td'), why)];
}

function callRow({ service, system, outcomes, p50, p99 }) {
  const latency = (value) => h('td.number', value === null ? '–' : `${value.toLocaleString()} ms`);
  return h(
    'tr',
    { 'data-key': `${service} ${system}` },
    h('th', { scope: 'row' }, service || h('span.quiet', 'Without a service')),
    h('td', system),
    countCell(sum(Object.values(outcomes))),
    countCell(outcomes['not-sent'], 'warn'),
    countCell(outcomes.rejected, 'warn'),
    countCell(outcomes.completed, 'bad'),
    countCell(outcomes.unknown, 'bad'),
    latency(p50),
    latency(p99),
  );
}

export function overviewPage({ systems, calls, callouts, backlog }) {
  const systemHeadings = [
    'System',
    'Link',
    'State',
    'Sessions',
    '>Callers waiting',
    '>Starts queued',
    mayAct() ? '>Actions' : '',
  ];
  const callHeadings = [
    'Service',
    'System',
    '>Calls',
    '>Not sent',
    '>Rejected',
    '>Ran, no answer',
    '>Unknown',
    '>Median',
    '>99th percentile',
  ];
  return [
    panel(
      'Systems',
      null,
      systems.length === 0
        ? empty('The configuration defines no system.')
        : table(
            systemHeadings,
            systems.map((system) => systemRows(system, backlog)),
          ),
    ),
    panel(
      'Calls since the gateway started',
      null,
      calls.length === 0
        ? empty('No call yet. You can make one in the ', h('a', { href: '/docs' }, 'API explorer'), '.')
        : table(callHeadings, calls.map(callRow)),
    ),
    calloutsPanel(callouts),
  ];
}
