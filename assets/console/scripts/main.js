import { allowActions, perform } from './actions.js';
import { ask, get } from './api.js';
import { addSamples, drawCharts, latestSampleTime, recolourCharts } from './charts.js';
import { conversationsPage } from './conversations.js';
import { decisionsPage } from './decisions.js';
import { byId, show } from './dom.js';
import { showHealth, showTrouble } from './health.js';
import { overviewPage } from './overview.js';
import { clockTime, plural } from './parts.js';
import { callPage, startPage } from './payment.js';
import { queuesPage } from './queues.js';
import { searchPage } from './search.js';

const REFRESH_MS = 2000;
const PAGES = {
  overview: overviewPage,
  search: searchPage,
  start: startPage,
  call: callPage,
  decisions: decisionsPage,
  queues: queuesPage,
  conversations: conversationsPage,
};

let timer;
let refreshes = 0;
let lastContact;

function place() {
  const [name, argument] = location.hash.slice(1).split('/');
  return Object.hasOwn(PAGES, name) ? { name, argument } : { name: 'overview' };
}

const focusPage = () => document.querySelector('main').focus({ preventScroll: true });

function showReader({ id, operator, signedIn }) {
  byId('reload').hidden = !operator;
  byId('sign-out').hidden = !signedIn;
  byId('reader').textContent = operator ? (signedIn ? id : '') : `${id}, viewing only`;
}

function showPage(name, overview, content) {
  for (const link of document.querySelectorAll('nav a'))
    link.ariaCurrent = link.hash === `#${name}` ? 'page' : null;
  showTrouble(undefined);
  showHealth(overview, name);
  showReader(overview.reader);
  const focused = document.activeElement;
  show(byId('page'), content);
  // A decided row takes the focus with it, which would send the keyboard back to the top.
  if (!focused.isConnected) focusPage();
  byId('charts').hidden = name !== 'overview';
  addSamples(overview.samples);
  drawCharts();
}

/** Only the latest refresh may draw, so a slow answer cannot bring back an older state. */
async function refresh() {
  const mine = ++refreshes;
  const { name, argument } = place();
  clearTimeout(timer);
  try {
    const overview = await get(`/console/overview?since=${latestSampleTime()}`);
    allowActions(overview.reader.operator);
    const content = await PAGES[name](overview, argument);
    if (mine !== refreshes) return;
    lastContact = Date.now();
    showPage(name, overview, content);
  } catch (error) {
    if (mine !== refreshes) return;
    showTrouble(
      `${error.message}.${lastContact ? ` This is how things stood at ${clockTime(lastContact)}.` : ''}`,
      error.status,
    );
    drawCharts();
  }
  timer = setTimeout(() => void refresh(), REFRESH_MS);
}

function applyTheme(theme) {
  document.documentElement.dataset.theme = byId('theme').value = theme;
  localStorage.setItem('lu61-theme', theme);
  recolourCharts();
}

byId('reload').onclick = () =>
  perform('Reload', {
    question: 'Reload the configuration?',
    consequence:
      'The gateway takes the services, callers and certificates from its file again. No call is dropped, and if the file is at fault nothing changes.',
    async run() {
      const { services, needsRestart } = await ask('POST', '/v1/reload');
      if (needsRestart.length > 0)
        throw new Error(`done, but these changes need a restart: ${needsRestart.join(', ')}`);
      return `Reloaded ${plural(services.length, 'service')}.`;
    },
  });
byId('sign-out').onclick = () =>
  perform('Sign out', {
    async run() {
      await ask('DELETE', '/console/sign-in').catch((error) => {
        if (error.status !== 401) throw error;
      });
      location.reload();
      return 'Signed out.';
    },
  });
byId('skip').onclick = focusPage;
byId('theme').onchange = ({ target }) => applyTheme(target.value);
byId('period').onchange = drawCharts;
matchMedia('(prefers-color-scheme: dark)').onchange = recolourCharts;
window.addEventListener('resize', drawCharts);
for (const event of ['hashchange', 'acted']) window.addEventListener(event, () => void refresh());

applyTheme(localStorage.getItem('lu61-theme') ?? 'auto');
await refresh();
