// HTTP load from wrk, on loopback. It is lighter than load.ts, so less of a ratio is the load's own cost.
import { execFile } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { writeFile } from 'node:fs/promises';
import path from 'node:path';
import { promisify } from 'node:util';
import { alternate, type Target } from './load.js';
import { findProgram } from './processes.js';
import type { Measurement } from './report.js';
import type { Site } from './site.js';

export const CONNECTIONS = 64;
const WARM_UP_SECONDS = 4;
const ROUNDS = 6;

export interface WrkTarget extends Target {
  headers?: Record<string, string>;
  /** Each request gets an idempotency key of its own. */
  keyed?: boolean;
}

interface WrkLoad {
  seconds: number;
  connections?: number;
}

interface Summary {
  answers: number;
  failures: number;
  microseconds: number;
  /** One for each percentile. */
  times: number[];
}

const REPORT = `
function done(summary, latency)
  local e, times = summary.errors, {}
  for percent = 0, 99 do times[percent + 1] = latency:percentile(percent + 0.01) / 1000 end
  print(string.format('{"answers":%d,"failures":%d,"microseconds":%d,"times":[%s]}', summary.requests,
    e.connect + e.read + e.write + e.status + e.timeout, summary.duration, table.concat(times, ",")))
end`;

const newKeys = (): string => `
local count, before, after = 0
function init()
  wrk.headers["idempotency-key"] = "${randomUUID()}-@"
  before, after = wrk.format():match("^(.-)@(.*)$")
end
function request()
  count = count + 1
  return before .. count .. after
end`;

/** Fails if any answer is not a success. */
export async function runWrk(
  { directory }: Site,
  { url, body, headers, keyed }: WrkTarget,
  { seconds, connections = CONNECTIONS }: WrkLoad,
): Promise<Measurement & { answers: number }> {
  const script = path.join(directory, 'load.lua');
  const request = `wrk.method = "POST"\nwrk.body = [==[${JSON.stringify(body)}]==]`;
  await writeFile(script, request + (keyed ? newKeys() : '') + REPORT);
  const fields = Object.entries({ 'content-type': 'application/json', ...headers });
  const { stdout } = await promisify(execFile)(findProgram('wrk', 'wrk'), [
    ...['-t', '1', '-c', `${connections}`, '-d', `${seconds}s`, '--timeout', '30s', '-s', script],
    ...fields.flatMap(([name, value]) => ['-H', `${name}: ${value}`]),
    url,
  ]);
  const { answers, failures, microseconds, times } = JSON.parse(stdout.slice(stdout.indexOf('{'))) as Summary;
  if (failures > 0 || answers === 0) throw new Error(`requests to ${url} failed:\n${stdout}`);
  return { answers, rate: (answers * 1e6) / microseconds, times };
}

/** wrk reads only the status of each answer, so the body of one is checked here. */
export async function checkAnswer({ url, body, headers, expect }: WrkTarget): Promise<void> {
  const request = { method: 'POST', headers: { 'content-type': 'application/json', ...headers } };
  const answer = await (await fetch(url, { ...request, body: JSON.stringify(body) })).text();
  if (!answer.includes(expect)) throw new Error(`a wrong answer from ${url}: ${answer}`);
}

export async function wrkInTurns<Name extends string>(
  site: Site,
  targets: Record<Name, WrkTarget>,
): Promise<Record<Name, Measurement>> {
  for (const target of Object.values<WrkTarget>(targets)) {
    await checkAnswer(target);
    await runWrk(site, target, { seconds: WARM_UP_SECONDS });
  }
  return alternate(targets, ROUNDS, (target) => runWrk(site, target, { seconds: 1 }));
}
