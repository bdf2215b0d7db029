// Whole service calls, with the gateway, the simulator and the load each in a process of its own.
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { applyLoad, type Load } from '../load.js';
import { startChild, startLu61, type Child } from '../processes.js';
import type { Line, Measurement } from '../report.js';

const body = { 'IN-COMMAND': 'DISPLAY', 'IN-LAST-NAME': 'LAST1' };
const CONNECTIONS = 64;
const ROUNDS = 5;
const ROUND_MS = 1000;

type Target = Pick<Load, 'url' | 'body' | 'expect'>;

/** The targets take turns, so that a change in the machine's speed falls on all alike. The first round warms up. */
async function inTurns<Name extends string>(
  targets: Record<Name, Target>,
  connections: number,
): Promise<Record<Name, Measurement>> {
  const names = Object.keys(targets) as Name[];
  const totals = Object.fromEntries(
    names.map((name) => [name, { rate: 0, times: [] as number[] }]),
  ) as Record<Name, Measurement>;
  for (let round = 0; round <= ROUNDS; round++) {
    for (const name of names) {
      const { rate, times } = await applyLoad({ ...targets[name], connections, milliseconds: ROUND_MS });
      if (round > 0)
        totals[name] = { rate: totals[name].rate + rate / ROUNDS, times: totals[name].times.concat(times) };
    }
  }
  return totals;
}

export async function measure(): Promise<Line[]> {
  const directory = await mkdtemp(path.join(tmpdir(), 'lu61-bench-'));
  const children: Child[] = [];
  const urlOf = async (starting: Promise<Child>): Promise<string> => {
    const child = await starting;
    children.unshift(child);
    return child.ready.url ?? '';
  };
  try {
    await urlOf(startLu61('simulate', '--data-dir', directory));
    const gateway = await urlOf(startLu61('serve', '--config', path.join(directory, 'lu61.yaml')));
    const express = { url: await urlOf(startChild('express-echo.js')), body, expect: 'LAST1' };
    const service = (name: string): Target => ({
      url: `${gateway}/v1/services/${name}`,
      body,
      expect: 'FIRST1',
    });

    const many = await inTurns(
      { express, lu61: service('phonebook'), tcp: service('phonebook-tcp') },
      CONNECTIONS,
    );
    const one = await inTurns({ express, lu61: service('phonebook') }, 1);
    const unit = 'calls';
    return [
      {
        work: 'LU6.1 service call',
        unit,
        ours: many.lu61,
        baseline: { ...many.express, name: 'express JSON echo' },
        target: 1,
      },
      {
        work: 'IMS Connect service call',
        unit,
        ours: many.tcp,
        baseline: { ...many.lu61, name: 'our LU6.1 call' },
        target: 1,
      },
      {
        work: 'LU6.1 service call, one at a time',
        unit,
        ours: one.lu61,
        baseline: { ...one.express, name: 'express JSON echo' },
      },
    ];
  } finally {
    for (const child of children) await child.stop();
    await rm(directory, { recursive: true, force: true });
  }
}
