// Whole service calls, with the gateway, the simulator and the load each in a process of its own.
import { writeFile } from 'node:fs/promises';
import path from 'node:path';
import { inTurns } from '../load.js';
import type { Line } from '../report.js';
import { LOOKUP, lookup, Site } from '../site.js';

const CONNECTIONS = 64;

/** CICS has no LL and ZZ, and takes the transaction from the attach. */
async function withoutImsPrefix(
  { directory }: Site,
  name: string,
  fields: Record<string, number>,
): Promise<string> {
  const lines = Object.entries(fields).map(([field, width]) => `05 ${field} PIC X(${width}).`);
  await writeFile(path.join(directory, name), ['01 PHONEBOOK.', ...lines].join('\n'));
  return name;
}

function row(prefix: string): Record<string, number> {
  const widths = { COMMAND: 8, 'LAST-NAME': 10, 'FIRST-NAME': 10, EXTENSION: 10, 'ZIP-CODE': 7 };
  return Object.fromEntries(Object.entries(widths).map(([name, width]) => [`${prefix}-${name}`, width]));
}

export function measure(): Promise<Line[]> {
  return Site.run(async (site) => {
    await site.simulator();
    const appc = {
      system: 'CICA',
      transaction: 'IVTNO',
      request: await withoutImsPrefix(site, 'in.cpy', row('IN')),
      reply: await withoutImsPrefix(site, 'out.cpy', { 'OUT-MESSAGE': 40, ...row('OUT'), 'OUT-SEGNO': 4 }),
    };
    const gateway = await site.gateway((sample) => ({ ...sample, services: { ...sample.services, appc } }));
    const express = { url: (await site.express()).ready.url ?? '', body: LOOKUP, expect: 'LAST1' };
    const lu61 = lookup(gateway);
    const many = await inTurns(
      { express, lu61, tcp: lookup(gateway, 'phonebook-tcp'), appc: lookup(gateway, 'appc') },
      CONNECTIONS,
    );
    const one = await inTurns({ express, lu61 }, 1);
    const unit = 'calls';
    const echo = 'express JSON echo';
    const ourCall = { ...many.lu61, name: 'our LU6.1 call' };
    return [
      {
        work: 'LU6.1 service call',
        unit,
        ours: many.lu61,
        baseline: { ...many.express, name: echo },
        target: 1,
      },
      { work: 'IMS Connect service call', unit, ours: many.tcp, baseline: ourCall, target: 1 },
      { work: 'APPC service call', unit, ours: many.appc, baseline: ourCall, target: 0.8 },
      {
        work: 'LU6.1 service call, one at a time',
        unit,
        ours: one.lu61,
        baseline: { ...one.express, name: echo },
      },
    ];
  });
}
