import { expect, onTestFinished, test } from 'vitest';
import { launchChromium, openTab } from '../support/browser.js';
import { scratchDirectory, startLu61 } from '../support/cli.js';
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

test("every example in the demo's explorer succeeds as it stands", async () => {
  const scratch = scratchDirectory();
  onTestFinished(scratch.remove);
  const demo = await startLu61(['demo', '--data-dir', scratch.path]);
  onTestFinished(() => demo.stop());
  const browser = await launchChromium();
  onTestFinished(() => browser.close());
  const { page, complaints } = await openTab(browser, demo.ready.url);
  await page.goto('/docs');
  await expect(page.locator('.opblock-tag').first().getAttribute('data-tag')).resolves.toBe('Services');

  // Playwright's own selectors take seconds on a page of this size.
  const click = (button: string) =>
    page.waitForFunction(
      (selector) => {
        const element = (globalThis as any).document.querySelector(selector);
        element?.click();
        return element !== null;
      },
      button,
      { polling: 100 },
    );
  const statuses: Record<string, number> = {};
  const { paths } = await (await fetch(`${demo.ready.url}/openapi.json`)).json();
  for (const [path, methods] of Object.entries<object>(paths)) {
    for (const [method, { parameters, requestBody }] of Object.entries(methods)) {
      // An operation on earlier work offers no id, and cannot be run until it is given one.
      if (parameters.some(({ required, example }) => required && example === undefined)) continue;
      const block = `.opblock-${method}:has([data-path="${path}"])`;
      await click(`${block} .opblock-summary-control`);
      // Swagger UI shows its button before it has taken the examples in, and ignores a click until it has.
      const fields = parameters.filter((each) => each.in === 'path').length + (requestBody ? 1 : 0);
      await page.waitForFunction(
        ([selector, count]) =>
          [...(globalThis as any).document.querySelectorAll(selector)].filter(({ value }) => value).length ===
          count,
        [`${block} :is(textarea, [data-param-in="path"] input)`, fields] as const,
      );
      const [response] = await Promise.all([
        page.waitForResponse((each) => each.request().method() === method.toUpperCase()),
        click(`${block} button.execute`),
      ]);
      expect(response.request().postData() !== null, `${path} sends a body`).toBe(requestBody !== undefined);
      statuses[`${method.toUpperCase()} ${new URL(response.url()).pathname}`] = response.status();
      await click(`${block} .opblock-summary-control`);
    }
  }
  expect(Object.entries(statuses).filter(([, status]) => status >= 300)).toEqual([]);
  expect(Object.keys(statuses).filter((call) => call.includes('/v1/services/')).length).toBeGreaterThan(5);
  expect(statuses).toMatchObject({ 'POST /v1/systems/IMSA/converse': 200, 'POST /v1/retrieve': 200 });
  expect(complaints).toEqual([]);
}, 300_000);
