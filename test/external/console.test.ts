// With LU61_SCREENSHOTS set to a folder it also takes pictures. overview-light.png is docs/console.png.
import path from 'node:path';
import type { Browser, BrowserContextOptions, Page } from 'playwright-core';
import { afterAll, afterEach, beforeAll, expect, test } from 'vitest';
import { teller } from '../support/bank.js';
import { launchChromium, openTab } from '../support/browser.js';
import { closedAddress, startTestGateway, type TestGateway } from '../support/gateway.js';
import { until } from '../support/waiting.js';

const KEYS = {
  operator: 'the-key-of-the-operator',
  app: 'the-key-of-the-application',
  viewer: 'the-key-of-the-viewer',
  slow: 'the-key-of-the-limited',
};
const TEST_KEY = 'the-key-of-this-test';
const LOOKUP = { 'IN-COMMAND': 'DISPLAY', 'IN-LAST-NAME': 'LAST1' };
const MARKUP = '<img src=x onerror=alert(1)><b id=injected>';
const SCREENSHOTS = process.env.LU61_SCREENSHOTS;

let browser: Browser;
let gateway: TestGateway;
let tab: Awaited<ReturnType<typeof openTab>>;
let page: Page;

const button = (name: string) => page.getByRole('button', { name, exact: true });
const region = (name: string) => page.getByRole('region', { name, exact: true });
const sees = (text: string | RegExp, within = page.locator('body')) =>
  within.getByText(text).first().waitFor();
const go = (name: string) => page.getByRole('navigation').getByRole('link', { name }).click();
const confirm = (name: string) => page.getByRole('dialog').getByRole('button', { name }).click();
const stateOf = async (sysid: string) => (await gateway.get(`/v1/systems/${sysid}`)).body.state;
const statusOf = async (id: string) => (await gateway.get(`/v1/starts/${id}`)).body.status;
const start = async (body: object) =>
  (await gateway.post('/v1/starts', { records: [MARKUP], ...body })).body.id;

async function picture(name: string) {
  if (SCREENSHOTS) await page.screenshot({ path: path.join(SCREENSHOTS, `${name}.png`), fullPage: true });
}

async function open(url: string, options: BrowserContextOptions = {}) {
  await tab?.close();
  tab = await openTab(browser, url, options);
  page = tab.page;
}

async function signIn(key: string) {
  await page.getByLabel('API key or token').fill(key);
  await page.keyboard.press('Enter');
}

async function openAs(key: string, address: string, options?: BrowserContextOptions) {
  await open(gateway.url, options);
  await page.goto(address);
  await signIn(key);
  await button('Sign out').waitFor();
}

beforeAll(async () => {
  const callers = {
    operator: { apiKey: KEYS.operator, scopes: ['operator'] },
    app: { apiKey: KEYS.app, scopes: ['service:*'] },
    viewer: { apiKey: KEYS.viewer, scopes: ['viewer'] },
    slow: { apiKey: KEYS.slow, scopes: ['operator'], rateLimit: { perSecond: 5, burst: 2 } },
    test: { apiKey: TEST_KEY, scopes: ['*'] },
  };
  gateway = await startTestGateway(
    { security: { callers } },
    { headers: { 'x-api-key': callers.test.apiKey } },
  );
  browser = await launchChromium();
  await openAs(KEYS.operator, '/console');
});
afterEach(async () => {
  expect(tab.complaints).toEqual([]);
  expect(await page.locator('#injected, img[src=x]').count()).toBe(0);
});
afterAll(async () => {
  await browser.close();
  await gateway.close();
});

test('a fresh gateway has something to say on every page', async () => {
  await sees('No call yet');
  for (const words of ['CICS web support', 'Enterprise Extender', 'Recoverable: 8 free'])
    await sees(words, region('Systems'));
  await go('Decisions');
  for (const words of ['No start is in doubt', 'No unit of work', 'no dead letter']) await sees(words);
  await go('Conversations');
  await sees('it is off until you turn it on');
  await go('Overview');
});

test('traffic shows in the charts and the table of calls', async () => {
  const seconds = SCREENSHOTS ? 36 : 4;
  const { id } = (await gateway.post('/v1/conversations', { sysid: 'CICA' })).body;
  const legend = (label: string) => page.locator('.u-series', { hasText: label }).first().locator('.u-value');
  let charted = false;
  for (const end = Date.now() + seconds * 1000; Date.now() < end || !charted;) {
    const width = Math.round(3 + 2 * Math.sin(Date.now() / 4000));
    const services = ['phonebook', 'phonebook-tcp', 'phonebook'].flatMap((name) => Array(width).fill(name));
    await Promise.all(
      [...services, 'phonebook-async'].map((name) => gateway.post(`/v1/services/${name}`, LOOKUP)),
    );
    const values = await Promise.all(['Calls', 'Starts', 'Median'].map((label) => legend(label).innerText()));
    charted = values.every((value) => parseFloat(value) > 0);
  }
  await sees('1 busy, 7 free', region('Systems'));
  await sees('phonebook-tcp', region('Calls since the gateway started'));
  await picture('overview-light');
  await gateway.delete(`/v1/conversations/${id}`);
}, 120_000);

test('the latency shown is within 5% of what callers measured', async () => {
  const call = async (sysid: string, delay: number) => {
    const began = performance.now();
    await fetch(`${gateway.url}/v1/systems/${sysid}/converse`, {
      method: 'POST',
      headers: { 'x-api-key': TEST_KEY },
      body: JSON.stringify({ records: [`SLOW ${delay}`] }),
    });
    return performance.now() - began;
  };
  const measure = async (sysid: string, delay: number) => {
    const [, median] = (await Promise.all([1, 2, 3].map(() => call(sysid, delay)))).sort((a, b) => a - b);
    const row = page.locator(`tr[data-key=" ${sysid}"]`);
    await row.locator('[data-label="Calls"]', { hasText: '3' }).waitFor();
    const shown = Number((await row.locator('[data-label="Median"]').innerText()).replace(/[^\d.]/g, ''));
    if (SCREENSHOTS) console.log({ sysid, median, shown });
    expect(Math.abs(shown / median - 1)).toBeLessThan(0.05);
  };
  await Promise.all([measure('IMSA', 1050), measure('IMSC', 2440)]);
});

test('a connection is released and acquired by keyboard, and the focus outlasts a refresh', async () => {
  await button('Release: CICB').focus();
  for (let refresh = 0; refresh < 2; refresh++) await page.waitForResponse(/console\/overview/);
  await page.keyboard.press('Enter');
  await sees('Release CICB?');
  await picture('question');
  await page.keyboard.press('Enter');
  await page.getByRole('dialog').waitFor({ state: 'hidden' });
  expect(await stateOf('CICB')).toBe('up');

  for (const key of ['Enter', 'Tab', 'Enter']) await page.keyboard.press(key);
  await button('Acquire: CICB').waitFor();
  await sees('Not ready');
  expect(await stateOf('CICB')).toBe('released');
  await page.keyboard.press('Enter');
  await sees('CICB: up.');
  expect(await stateOf('CICB')).toBe('up');
});

test('a connection is taken out of service and back, and the services are reloaded', async () => {
  await button('Take out of service: CICM').click();
  await page.getByRole('checkbox').check();
  await confirm('Take out of service');
  await button('Put in service: CICM').click();
  await sees('CICM: up.');
  await button('Reload configuration').click();
  await confirm('Reload');
  await sees(/Reloaded \d+ services/);
});

test('a start in doubt and a dead letter are decided', async () => {
  const dead = await start({ sysid: 'IMSA', termid: 'NOSUCH' });
  await until(async () => expect(await statusOf(dead)).toBe('failed'));
  await until(async () =>
    expect((await gateway.get('/metrics')).body).toContain('lu61_starts_queued{system="IMSA"} 0'),
  );
  await gateway.fault('drop-after-commit');
  const doubtful = await start({ sysid: 'IMSC', termid: 'TALLY' });
  await sees('1 start in doubt, 1 dead letter.');
  await page.getByRole('link', { name: 'Decide' }).click();
  await region('Starts in doubt').getByText('Data').click();
  await sees(MARKUP, region('Starts in doubt'));
  await sees('From test', region('Starts in doubt'));
  await picture('decisions');

  await button(`The host has it: ${doubtful}`).click();
  await confirm('The host has it');
  await sees('No start is in doubt');
  expect(await statusOf(doubtful)).toBe('delivered');

  await button(`Discard: ${dead}`).click();
  await gateway.delete(`/v1/dead-letters/${dead}`);
  await confirm('Discard');
  await sees('Discard: the start is not a dead letter');
  await button('Dismiss').click();
});

test('a shunted unit of work is decided, and the damage of a wrong guess is shown', async () => {
  const bank = teller(gateway);
  const uow = await bank.begin();
  const conversation = await bank.open('CICA', uow);
  await conversation.ask('CREDIT A1 5');
  await conversation.run('free');
  for (const fault of ['refuse-new-links', 'drop-after-commit']) await gateway.fault(fault);
  expect(await bank.syncpoint(uow)).toMatchObject({ outcome: 'indoubt' });
  await button(`Back out: ${uow}`).click();
  await confirm('Back out');
  await sees('decided by an operator');
  await sees((await gateway.get(`/v1/uows/${uow}`)).body.partners[0].branch, region('Units of work'));
  await gateway.fault('clear');
  await sees('backed out here, but committed at CICA', region('Units of work'));
  await picture('damage');
  await button(`Forget: ${uow}`).click();
  await confirm('Forget');
  await sees('No unit of work');
  await until(async () => expect((await gateway.get('/readyz')).status).toBe(200));
});

test("a conversation opens into headers and hex, and the host's markup stays text", async () => {
  await page.getByLabel('Colours').selectOption('dark');
  await go('Conversations');
  await button('Record').click();
  await confirm('Record');
  await sees(/Recording until/);
  await gateway.post('/v1/services/phonebook', LOOKUP);
  await gateway.post('/v1/systems/IMSA/converse', { records: ['NOSUCH X'] });
  await gateway.post('/v1/systems/IMSA/converse', { attach: { resource: 'ECHO' }, records: [MARKUP] });
  await page.getByRole('link', { name: /IMSA ECHO/ }).click();

  const reply = page.locator('.rung.partner', { hasText: 'data' });
  await reply.locator('summary').press('Enter');
  await page.waitForResponse(/console\/overview/);
  const inside = await reply.locator('.inside').innerText();
  expect(inside).toMatch(/^ATTACH .*recfm=1 \(VLVB\)/m);
  expect(inside).toContain(`record, ${MARKUP.length} bytes: "${MARKUP}"`);
  // <img in code page 37
  expect(inside.replace(/^\w{4} {2}(.{35}).*\n?/gm, '$1').replaceAll(' ', '')).toContain('4C899487');
  await picture('ladder-dark');
  await button('Stop').click();
  await button('Erase').click();
  await confirm('Erase');
  await sees('Nothing is recorded');
});

test('bull-board shows a reply queue that appeared after the page was opened', async () => {
  await go('Queues');
  await sees('lu61-unrouted');
  await start({ sysid: 'IMSA', termid: 'AECHO', rtransid: 'PAY-1' });
  const link = page.getByRole('link', { name: 'lu61-replies-PAY%2D1' });
  await link.waitFor();
  await picture('queues-dark');
  await link.click();
  await page
    .getByRole('link', { name: /waiting/i })
    .first()
    .click();
  await sees(MARKUP);
  await picture('bull-board');
});

test('signing in asks again after a wrong key, keeps the address, and can be undone', async () => {
  await open(gateway.url);
  await page.goto('/console#queues');
  await signIn('not-the-key-of-anyone');
  await sees('the credential is not valid');
  await signIn(KEYS.app);
  await sees('app lacks the scope viewer');
  await picture('sign-in');
  await signIn(KEYS.operator);
  await region('Queues').waitFor();
  await page.context().clearCookies();
  await button('Sign in').click();
  await signIn(KEYS.operator);
  await button('Sign out').click();
  await page.getByLabel('API key or token').waitFor();
  expect((await page.request.get('/v1/systems')).status()).toBe(401);
});

test('a viewer is shown no data and no action', async () => {
  await gateway.request('put', '/v1/recording', { on: true });
  const dead = await start({ sysid: 'IMSA', termid: 'NOSUCH' });
  await start({ sysid: 'IMSA', termid: 'AECHO', rtransid: 'SEEN' });
  await until(async () => expect(await statusOf(dead)).toBe('failed'));
  await openAs(KEYS.viewer, '/console');
  const looksAt = async (words: string | RegExp) => {
    await sees(words);
    expect(await page.locator('main :is(button, input), #reload:visible').count()).toBe(0);
    expect(await page.locator('body').textContent()).not.toContain('injected');
  };
  await looksAt('viewer, viewing only');
  await go('Decisions');
  await looksAt('NOSUCH on IMSA');
  await go('Conversations');
  await page
    .getByRole('link', { name: /IMSA NOSUCH/ })
    .first()
    .click();
  await looksAt('Only an operator sees the data');
  await picture('viewer');
  await page.goto('/console/queues/queue/lu61-replies-SEEN?status=waiting');
  await sees('Only an operator sees this');
  await gateway.delete(`/v1/dead-letters/${dead}`);
});

test('an operator with a rate limit gets to the newest of 130 dead letters, and decides many by keyboard', async () => {
  await Promise.all(Array.from({ length: 130 }, () => start({ sysid: 'IMSA', termid: 'NOSUCH' })));
  const ids = async () =>
    (await gateway.get('/v1/dead-letters?limit=200')).body.deadLetters.map(({ id }: any) => id);
  await until(async () => expect(await ids()).toHaveLength(130));
  const before = await ids();
  await gateway.gateway.messaging.context.queues.with('lu61-starts', (queue) => queue.add('start', {}));
  await openAs(KEYS.slow, '/console#decisions');
  await sees('1 to 50 of 130');
  await sees('1 job on lu61-starts failed');
  await page.getByRole('link', { name: 'Last' }).press('Enter');
  await sees('101 to 130 of 130');
  await button('Select all on this page').press('Enter');
  await page.getByLabel(`Select ${before[129]}`).press('Space');
  await picture('bulk');
  await button('Discard: selected').press('Enter');
  await sees('Discard: 29 dead letters?');
  await page.keyboard.press('Shift+Tab');
  await page.keyboard.type('ticket 12');
  for (const key of ['Tab', 'Tab', 'Enter']) await page.keyboard.press(key);
  await sees('101 to 101 of 101');
  expect(await ids()).toEqual([...before.slice(0, 100), before[129]]);
  const { history } = (await gateway.get(`/v1/starts/${before[100]}/history`)).body;
  expect(history.at(-1)).toMatchObject({ by: 'slow', action: 'discard', reason: 'ticket 12' });
});

test('on a phone no page scrolls sideways, and a decision takes two taps', async () => {
  const phone = { viewport: { width: 375, height: 740 }, hasTouch: true, isMobile: true };
  await openAs(KEYS.operator, '/console', phone);
  const pages = {
    Overview: 'Systems',
    Search: 'Results',
    Queues: 'Queues',
    Conversations: 'Conversations',
    Decisions: 'Dead letters',
  };
  for (const [name, landmark] of Object.entries(pages)) {
    await go(name);
    await region(landmark).waitFor();
    const overflowing = `[...document.querySelectorAll('html, .scrolls, .panel')].filter((box) => box.scrollWidth > box.clientWidth).length`;
    await picture(`phone-${name}`);
    expect(await page.evaluate(overflowing), name).toBe(0);
  }
  await region('Dead letters').locator('tbody').getByRole('button', { name: 'Discard' }).first().tap();
  await page.getByRole('dialog').getByRole('button', { name: 'Discard' }).tap();
  await sees('1 to 50 of 100');
});

test('the charts have a gap where the gateway took no sample', async () => {
  await openAs(KEYS.operator, '/console#queues');
  const overview = await (await page.request.get('/console/overview')).json();
  const times = [0, 2, 4, 29, 31, 33].map((seconds) => Date.now() + (seconds - 33) * 1000);
  const samples = times.map((time) => ({
    time,
    calls: 50,
    failures: 0,
    starts: 0,
    replies: 0,
    p50: 1,
    p99: 2,
  }));
  await page.route(/console\/overview/, (route) => route.fulfill({ json: { ...overview, samples } }));
  await page.goto('/console?again');
  await sees(/^No data from [\d:]+ to [\d:]+\.$/);
  const inkAt = (share: number) =>
    page.evaluate(`(() => {
      const canvas = document.querySelector('#rates canvas');
      const { data } = canvas.getContext('2d').getImageData(canvas.width * ${share}, 0, 1, canvas.height);
      return data.some((red, at) => at % 4 === 0 && data[at + 2] - red > 100);
    })()`);
  await picture('gap');
  expect([await inkAt(0.15), await inkAt(0.5), await inkAt(0.9)]).toEqual([true, false, true]);
});

test('the explorer makes a call, and its key does not open the console', async () => {
  await open(gateway.url, { httpCredentials: { username: '', password: KEYS.app } });
  await page.goto('/docs');
  const operation = page.locator('.opblock', { has: page.locator('[data-path="/v1/services/phonebook"]') });
  await operation.locator('.opblock-summary-control').click();
  await operation.locator('textarea').fill(JSON.stringify(LOOKUP));
  await operation.getByRole('button', { name: 'Execute' }).click();
  await sees('FIRST1', operation.locator('.live-responses-table'));
  await picture('explorer');
  expect((await page.goto('/console'))?.ok()).toBe(false);
  await signIn(KEYS.operator);
  await region('Systems').waitFor();
});

test('it says when a system is down, and when the gateway itself has gone', async () => {
  const broken = await startTestGateway({ systems: { CICB: { address: await closedAddress() } } });
  await open(broken.url);
  await page.emulateMedia({ colorScheme: 'dark' });
  await page.goto('/console');
  await sees('No session with CICB');
  await sees(/^TCP: .*ECONNREFUSED/, region('Systems'));
  await region('Systems').getByText('For calls: 8 free').first().click();
  await picture('down-dark');
  await page.goto('/console/queues');
  await sees('lu61-unrouted');
  broken.gateway.messaging.context.store.close();
  await sees('The queues cannot be read');
  await picture('board-outage');
  await page.goto('/console');
  await region('Systems').waitFor();
  await broken.close();
  await sees(/The gateway does not answer. This is how things stood at/);
  await page.setViewportSize({ width: 420, height: 800 });
  await picture('gone-narrow');
});
