import { readFileSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { scratchDirectory, startLu61 } from '../../support/cli.js';
import { deployFile, freeAddress, PATIENT, startServer } from './programs.js';

const RULES = deployFile('prometheus/rules.yaml');

test('Prometheus scrapes the demo, answers every query of the dashboard, and fires on a cut link', async () => {
  const scratch = scratchDirectory();
  onTestFinished(scratch.remove);
  const at = (name: string) => path.join(scratch.path, name);
  const { ready, stop } = await startLu61(['demo', '--data-dir', at('demo')]);
  onTestFinished(async () => void (await stop()));
  // The rules as shipped, and beside them a copy that does not wait for minutes.
  const rules = readFileSync(RULES, 'utf8');
  writeFileSync(
    at('hasty.yaml'),
    rules.replace(/for: \d+m/g, 'for: 2s').replaceAll('alert: ', 'alert: Hasty'),
  );
  const config = {
    global: { scrape_interval: '1s', evaluation_interval: '1s' },
    rule_files: [RULES, at('hasty.yaml')],
    scrape_configs: [{ job_name: 'lu61', static_configs: [{ targets: [new URL(ready.url).host] }] }],
  };
  writeFileSync(at('prometheus.yaml'), JSON.stringify(config));
  const address = await freeAddress();
  await startServer('prometheus', {
    'config.file': at('prometheus.yaml'),
    'storage.tsdb.path': at('data'),
    'web.listen-address': address,
  });
  const api = async (route: string) =>
    ((await (await fetch(`http://${address}/api/v1/${route}`)).json()) as any).data;
  const post = (url: string, body: object) =>
    fetch(url, {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify(body),
    });
  const withoutData = async (queries: string[]) => {
    await post(`${ready.url}/v1/systems/IMSA/converse`, { attach: { resource: 'ECHO' }, records: ['HI'] });
    const answers = await Promise.all(
      queries.map((query) => api(`query?query=${encodeURIComponent(query)}`)),
    );
    return queries.filter((_, index) => !answers[index]?.result.some(({ value }) => value[1] !== 'NaN'));
  };

  const { panels } = JSON.parse(readFileSync(deployFile('grafana/dashboard.json'), 'utf8'));
  const queries = panels.flatMap(({ targets }) =>
    targets.map(({ expr }) => expr.replaceAll('$__rate_interval', '1m')),
  );
  expect(queries.length).toBeGreaterThan(10);
  await expect.poll(() => withoutData(queries), PATIENT).toEqual([]);
  // A rule on a series that does not exist would load, and never fire.
  expect(await withoutData(rules.match(/\blu61_\w+(\{[^}]*\})?/g)!)).toEqual([]);

  const alerts = async (state: string) =>
    (await api('alerts')).alerts.flatMap((alert) => (alert.state === state ? alert.labels.alertname : []));
  await expect.poll(() => alerts('firing'), PATIENT).toEqual([]);
  await post(`${ready.simulator}/faults`, { action: 'refuse-links' });
  await post(`${ready.simulator}/faults`, { action: 'drop-links' });
  await expect.poll(() => alerts('firing'), PATIENT).toContain('HastyLu61SystemDown');
  expect([...(await alerts('pending')), ...(await alerts('firing'))]).toContain('Lu61SystemDown');
  const loaded = (await api('rules')).groups.find(({ file }) => file === RULES).rules;
  expect(loaded.map(({ health }) => health)).toEqual(rules.match(/alert: /g)!.map(() => 'ok'));
}, 300_000);
