// The COBOL of host/cics, compiled by GnuCOBOL, behind a socket. Each request is a process, as it is a task in CICS.
import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import path from 'node:path';
import { buffer } from 'node:stream/consumers';
import { promisify } from 'node:util';
import { silentLogger } from '../../../src/core/logger.js';
import { MemoryLog } from '../../../src/core/memory-log.js';
import { nodeEnv } from '../../../src/net/node-env.js';
import { Hosts } from '../../../src/simulator/hosts.js';
import { Abend } from '../../../src/simulator/programs/abend.js';
import { Store } from '../../../src/simulator/state/store.js';
import { readTally } from '../../../src/simulator/tally.js';
import type { Site } from '../../support/cicsweb-suite.js';
import { ROOT, scratchDirectory } from '../../support/files.js';
import { startProgram } from './process.js';
import { standIns, type Region, type Web } from './stand-ins.js';
import { translate, type Statement } from './translate.js';

export const member = (name: string) => readFileSync(path.join(ROOT, 'host/cics', name), 'utf8');

/** Edits LU61SITE as a site would. */
export function copybooksFor({ keepSeconds, allow }: Pick<Site, 'keepSeconds' | 'allow'>) {
  const entries = allow.map((entry) => `           05  FILLER PIC X(24) VALUE '${entry}'.\n`);
  const LU61SITE = member('LU61SITE.cpy')
    .replace(/VALUE \d+/, `VALUE ${keepSeconds}`)
    .replace(/( +05 .*\n)+/, entries.join(''));
  return { LU61SITE, LU61IDS: member('LU61IDS.cpy') };
}

async function compile(name: string, site: Site, directory: string) {
  const { cobol, statements } = translate(member(`${name}.cbl`), copybooksFor(site));
  const file = path.join(directory, name);
  writeFileSync(`${file}.cob`, cobol);
  // IBM's reserved words and syntax, with every subscript and reference checked as it runs.
  const flags = ['-x', '-free', '-std=ibm-strict', '-debug', '-fstatic-call'];
  await promisify(execFile)('cobc', [
    ...flags,
    '-o',
    file,
    `${file}.cob`,
    path.join(import.meta.dirname, 'stub.c'),
  ]);
  return { file, statements };
}

export async function startCobolHost(site: Site) {
  const scratch = scratchDirectory();
  const web = await compile('LU61WEB', site, scratch.path);
  const purge = await compile('LU61PURG', site, scratch.path);
  const store = await Store.open(new MemoryLog());
  const hosts = new Hosts({
    store,
    env: nodeEnv,
    logger: silentLogger,
    transactions: [],
    programs: site.programs,
  });
  hosts.start();
  const region: Region = { store, waiting: [] };
  const unused = new Set<Statement>([...web.statements, ...purge.statements]);
  /** Crashes, and breaches of the stand-ins' rules. */
  const faults: unknown[] = [];

  /** Resolves with the code of an abend that ended the task. */
  async function runTask({ file, statements }: typeof web, request?: Web): Promise<string | undefined> {
    const task = hosts.linkRegion.newTask();
    const program = startProgram(file, statements, task.number);
    const run = standIns(region, task, request);
    try {
      for (;;) {
        const exec = await program.next();
        unused.delete(exec.statement);
        await run(exec);
        if (exec.statement.verb === 'RETURN') return undefined;
      }
    } catch (error) {
      if (error instanceof Abend) return error.code;
      faults.push(error);
      return 'ASRA';
    } finally {
      task.rollback();
      await program.end();
    }
  }

  const server = createServer((request, response) => {
    const answer = async () => {
      const exchange: Web = { method: request.method!, body: await buffer(request) };
      const abcode = await runTask(web, exchange);
      if (abcode) return response.writeHead(500).end(abcode);
      const { status, text, type, body } = exchange.response!;
      response.writeHead(status, text, { 'Content-Type': type, 'Content-Length': body.length }).end(body);
    };
    // A request that is cut short never runs.
    answer().catch(() => response.destroy());
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');

  return {
    address: `127.0.0.1:${(server.address() as AddressInfo).port}`,
    tally: () => readTally(store),
    purge: () => runTask(purge),
    region,
    unused,
    faults,
    async close() {
      server.close();
      server.closeAllConnections();
      await hosts.close();
      scratch.remove();
    },
  };
}
