// One nginx process that passes requests on to one server, with keep-alive on both sides.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFile } from 'node:fs/promises';
import { createServer } from 'node:net';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { formatAddress } from '../src/core/address.js';
import { bind } from '../src/core/bind.js';
import { findProgram, type Child } from './processes.js';

const TEMPORARY = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'];

const configuration = (listen: string, upstream: string): string => `
daemon off; master_process off; pid nginx.pid; error_log stderr;
events { worker_connections 1024; }
http {
  access_log off; keepalive_requests 100000000;
  ${TEMPORARY.map((name) => `${name}_temp_path ${name};`).join(' ')}
  upstream echo { server ${upstream}; keepalive 128; keepalive_requests 100000000; }
  server {
    listen ${listen};
    location / { proxy_pass http://echo; proxy_http_version 1.1; proxy_set_header Connection ""; }
  }
}`;

/** nginx cannot take port 0 and say which it got. */
async function freeAddress(): Promise<string> {
  const server = createServer();
  const address = await bind(server, { host: '127.0.0.1', port: 0 });
  await once(server.close(), 'close');
  return formatAddress(address);
}

export async function startNginx(directory: string, upstream: string): Promise<Child> {
  const program = findProgram('nginx', 'nginx-light');
  const [address, file] = [await freeAddress(), path.join(directory, 'nginx.conf')];
  await writeFile(file, configuration(address, upstream));
  const child = spawn(program, ['-p', directory, '-c', file], { stdio: ['ignore', 'ignore', 'inherit'] });
  const exited = once(child, 'close');
  const url = `http://${address}/`;
  while (!(await fetch(url, { method: 'POST', body: '{}' }).catch(() => undefined))) {
    if (child.exitCode !== null) throw new Error('nginx ended before it was ready');
    await sleep(50);
  }
  return {
    ready: { url },
    pid: child.pid ?? 0,
    async stop(signal) {
      child.kill(signal);
      await exited;
    },
  };
}
