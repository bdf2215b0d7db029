// With LU61_SCREENSHOTS set to a folder it also takes pictures.
import path from 'node:path';
import type { Browser, Page } from 'playwright-core';
import { afterAll, afterEach, beforeAll, expect, test } from 'vitest';
import { launchChromium, openTab } from '../support/browser.js';
import { startRig, type Rig } from '../support/messaging.js';

const MARKUP = 'a/b&c=<img src=x onerror=alert(1)>#%';
const SCREENSHOTS = process.env.LU61_SCREENSHOTS;
const copybooks = { request: 'fixtures/starts/payment.cpy', reply: 'fixtures/starts/payment.cpy' };
const payment = { 'PAY-REF': 'REF1', 'PAY-AMOUNT': '1234.56' };

let browser: Browser;
let rig: Rig;
let tab: Awaited<ReturnType<typeof openTab>>;
let page: Page;

const region = (name: string) => page.getByRole('region', { name, exact: true });
const sees = (name: string, text: string | RegExp) => region(name).getByText(text).first().waitFor();
const rows = () => region('Results').locator('tbody tr');

async function search(text: string) {
  await page.getByRole('searchbox').fill(text);
  await page.keyboard.press('Enter');
}

async function picture(name: string) {
  if (SCREENSHOTS) await page.screenshot({ path: path.join(SCREENSHOTS, `${name}.png`), fullPage: true });
}

beforeAll(async () => {
  const pay = { transaction: 'TALLY', mode: 'start', correlate: 'PAY-REF', rtransid: 'PAID', ...copybooks };
  rig = await startRig({
    systems: { IMSC: { protocol: 'imsconnect' }, CICB: { kind: 'cics' } },
    services: {
      pay: { ...pay, system: 'IMSC' },
      echo: { system: 'IMSC', transaction: 'ECHO', ...copybooks },
    },
  });
  browser = await launchChromium();
  tab = await openTab(browser, rig.url);
  page = tab.page;
  await page.goto('/console');
});
afterEach(async () => {
  expect(tab.complaints).toEqual([]);
  expect(await page.locator('img[src=x]').count()).toBe(0);
});
afterAll(async () => {
  await browser.close();
  await rig.stop();
});

test('an operator finds a payment in doubt by its key, and reads its amount and its history', async () => {
  await rig.fault('drop-after-commit');
  const { id } = (await rig.post('/v1/services/pay', payment, { 'idempotency-key': 'order-4711' })).body;
  await rig.reaches(id, 'indoubt');
  await page.getByRole('navigation').getByRole('link', { name: 'Search' }).click();
  await search('order-4712');
  await sees('Results', 'Nothing was found');
  await search(' order-4711 ');
  await sees('Results', 'In doubt');
  await picture('search');
  await page.getByRole('link', { name: 'pay on IMSC' }).press('Enter');
  await sees('Request', '"PAY-AMOUNT": "1234.56"');
  await sees('History', /attempt 1 on session \S+/);
  await rig.post(`/v1/starts/${id}/resolve`, { action: 'delivered', reason: MARKUP });
  await sees('History', MARKUP);
  await picture('payment');

  await page.setViewportSize({ width: 375, height: 700 });
  for (const text of [id, 'REF1']) {
    await page.goto(`/console#search/text=${text}`);
    await sees('Results', 'order-4711');
    expect(await page.getByRole('searchbox').inputValue()).toMatch(new RegExp(`${id}|REF1`));
  }
  expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(375);
  await picture('search-phone');
});

test('a keyed call is found by a key that looks like markup, and shows its answer', async () => {
  await rig.post('/v1/services/echo', payment, { 'idempotency-key': MARKUP });
  await search(MARKUP);
  await page.getByRole('link', { name: 'echo on IMSC' }).click();
  await sees('echo on IMSC', MARKUP);
  await sees('Reply', '1234.56');
  await sees('Request', 'idempotency.keepData');
});

test('older results are a page away, and an id that is gone says so', async () => {
  const later = { sysid: 'CICB', transid: 'TALLY', interval: 3_600_000 };
  await Promise.all(Array.from({ length: 53 }, () => rig.start(later)));
  await page.goto('/console#search');
  await page.getByLabel('Status').selectOption('Queued');
  await page.getByRole('button', { name: 'Search' }).click();
  await page.locator('a[href*="status=queued&cursor"]').click();
  await page.getByRole('link', { name: 'Newest' }).waitFor();
  expect(await rows().count()).toBe(3);
  await page.goto('/console#start/gone');
  await sees('Not found', 'there is no such start');
});
