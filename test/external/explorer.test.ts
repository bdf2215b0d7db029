import { expect, onTestFinished, test } from 'vitest';
import { launchChromium, openTab } from '../support/browser.js';
import { startTestGateway } from '../support/gateway.js';

const KEY = 'the-key-of-the-developer';

test('the explorer calls a service from a browser, and asks nothing of the internet', async () => {
  const security = { callers: { developer: { apiKey: KEY, scopes: ['service:phonebook'] } } };
  const gateway = await startTestGateway({ security }, { headers: { 'x-api-key': KEY } });
  onTestFinished(() => gateway.close());
  const browser = await launchChromium();
  onTestFinished(() => browser.close());
  const { page, complaints } = await openTab(browser, gateway.url, {
    httpCredentials: { username: '', password: KEY },
  });

  await page.goto('/docs');
  const operation = page.locator('.opblock', { has: page.locator('[data-path="/v1/services/phonebook"]') });
  await operation.locator('.opblock-summary-control').click();
  const body = operation.locator('textarea');
  await expect.poll(() => body.inputValue(), { timeout: 30_000 }).toContain('IN-LAST-NAME');
  await body.fill('{"IN-COMMAND": "DISPLAY", "IN-LAST-NAME": "LAST2"}');
  await operation.getByRole('button', { name: 'Execute' }).click();
  await operation.locator('.live-responses-table').getByText('FIRST2').waitFor();
  expect(complaints).toEqual([]);
});
