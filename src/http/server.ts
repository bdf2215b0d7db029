import http from 'node:http';
import https from 'node:https';
import path from 'node:path';
import { createSecureContext, type SecureContextOptions } from 'node:tls';
import { formatAddress, isLoopback } from '../core/address.js';
import { bind } from '../core/bind.js';
import { messageOf } from '../core/errors.js';
import { usingSetting } from '../config/load.js';
import type { Config } from '../gateway/config/load.js';
import { readPem } from '../config/secrets.js';
import { backgroundClock } from '../core/real-clock.js';
import { Timer } from '../core/timer.js';
import type { Gateway } from '../gateway/gateway.js';
import { AuditLog } from '../security/audit-log.js';
import { Guard } from '../security/guard.js';
import { nodeEnv } from '../net/node-env.js';
import { Dispatcher } from './dispatcher.js';
import { probeServer } from './probes.js';
import { requestLog } from './request-log.js';
import { requestListener } from './router.js';

interface HttpServer {
  /** Empty if it has no port. */
  url: string;
  probes?: string;
  /** Refuses new requests, and resolves when those in progress have been answered. */
  drain(): Promise<void>;
  close(): void;
}

/** Longer than the idle time of common load balancers and clients, so that they close first and lose no request. */
const KEEP_ALIVE_MS = 65_000;
/** For a request to arrive whole. */
const ARRIVAL_MS = 60_000;

function readCertificates(config: Config): SecureContextOptions | undefined {
  const { tls } = config.settings.http;
  if (!tls) return undefined;
  return usingSetting(config, ['http', 'tls'], () => {
    const read = (file: string): string => readPem(file, config.baseDirectory);
    const certificates = { cert: read(tls.cert), key: read(tls.key), ca: tls.clientCa && read(tls.clientCa) };
    createSecureContext(certificates);
    return certificates;
  });
}

function createServer(config: Config): http.Server {
  const certificates = readCertificates(config);
  const limits = { keepAliveTimeout: KEEP_ALIVE_MS, requestTimeout: ARRIVAL_MS };
  if (!certificates) return http.createServer(limits);
  return https.createServer({ ...limits, ...certificates, requestCert: certificates.ca !== undefined });
}

/** Reads the callers and certificates again, and returns the function that puts them in force. */
async function prepareReload(
  next: Config,
  first: Config,
  guard: Guard,
  server: http.Server,
): Promise<() => void> {
  const nextGuard = await Guard.create(next, nodeEnv);
  if (guard.authenticates && !nextGuard.authenticates)
    throw next.locate({ path: ['security'], message: 'only a restart can turn authentication off' });
  const kind = ({ settings: { http } }: Config): string => `${!http.tls} ${!http.tls?.clientCa}`;
  if (kind(next) !== kind(first))
    throw next.locate({
      path: ['http', 'tls'],
      message: 'only a restart can turn tls or clientCa on or off',
    });
  const certificates = readCertificates(next);
  return () => {
    guard.become(nextGuard);
    if (certificates && server instanceof https.Server) server.setSecureContext(certificates);
  };
}

/** Checks all that the server needs, and returns the function that opens it. */
export async function prepareServer(
  config: Config,
): Promise<(gateway: Gateway, port?: number | 'none') => Promise<HttpServer>> {
  const { http: settings, security, logLevel } = config.settings;
  const guard = await Guard.create(config, nodeEnv);
  if (!isLoopback(settings.host) && !guard.authenticates && !settings.allowUnauthenticatedNetworkAccess) {
    throw config.locate({
      path: ['http', 'host'],
      message:
        'anyone on the network could run transactions; define security.callers or security.jwt, or set http.allowUnauthenticatedNetworkAccess',
    });
  }
  const server = createServer(config);

  return async (gateway, given) => {
    const port = given ?? settings.port;
    const file = security.auditLog;
    const audit =
      file === undefined
        ? undefined
        : usingSetting(
            config,
            ['security', 'auditLog'],
            () => new AuditLog(path.resolve(config.baseDirectory, file), gateway.logger),
          );
    gateway.onReload((next) => prepareReload(next, config, guard, server));
    const dispatcher = new Dispatcher(
      settings,
      guard,
      requestLog(gateway, { debug: logLevel === 'debug', audit }),
    );
    server.on('request', requestListener(gateway, dispatcher));
    // Without a port, the routes still serve the requests that other instances forward.
    const address = port === 'none' ? undefined : await bind(server, { host: settings.host, port });
    const servers = [server];
    let probes: string | undefined;
    if (address && settings.probes) {
      const own = probeServer(gateway, dispatcher);
      const wanted = given === 0 ? { ...settings.probes, port: 0 } : settings.probes;
      const bound = await bind(own, wanted).catch((error: unknown) => {
        server.close();
        throw config.locate({ path: ['http', 'probes'], message: messageOf(error) });
      });
      servers.push(own);
      probes = `http://${formatAddress(bound)}`;
    }
    return {
      probes,
      url: address ? `${settings.tls ? 'https' : 'http'}://${formatAddress(address)}` : '',
      drain: () => dispatcher.drain(),
      close() {
        audit?.flush();
        for (const each of servers) each.close();
        // Answers that are still being written get a moment to leave.
        new Timer(backgroundClock).after(1000, () => servers.forEach((each) => each.closeAllConnections()));
      },
    };
  };
}
