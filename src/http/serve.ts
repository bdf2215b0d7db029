import { GatewayError } from '../core/errors.js';
import { loadConfig, type Config, type ConfigSource } from '../gateway/config/load.js';
import { openGateway, type Gateway, type GatewayOptions } from '../gateway/gateway.js';
import { prepareServer } from './server.js';

export interface ServeOptions extends GatewayOptions {
  /** In place of the configuration's; 0 takes any free one. */
  port?: number;
  /** False opens no port. */
  http?: boolean;
}

export interface Serving {
  /** Empty with `http: false`. */
  url: string;
  /** The URL of `http.probes`. */
  probes?: string;
  gateway: Gateway;
  /** `ownWork` settles when the requests that did not come over HTTP have been answered. */
  close: (ownWork?: Promise<unknown>) => Promise<void>;
}

/** A gateway with its HTTP server. */
export async function serve(source: ConfigSource, options: ServeOptions = {}): Promise<Serving> {
  return serveConfig(await loadConfig(source), options);
}

export async function serveConfig(config: Config, options: ServeOptions): Promise<Serving> {
  const { http = true, port } = options;
  if (!http && port !== undefined) {
    throw new GatewayError('bad-input', 'port: there is none with http: false', { field: 'port' });
  }
  const openServer = await prepareServer(config);
  const gateway = await openGateway(config, options);
  const httpServer = await openServer(gateway, http ? port : 'none').catch(async (error: unknown) => {
    await gateway.close();
    throw error;
  });
  if (http) await gateway.instances.advertise(httpServer.url);
  const close = (ownWork?: Promise<unknown>): Promise<void> => {
    const answered = Promise.all([httpServer.drain(), ownWork]).then(() => undefined);
    return gateway.close(answered).finally(() => httpServer.close());
  };
  let closing: Promise<void> | undefined;
  return {
    url: httpServer.url,
    probes: httpServer.probes,
    gateway,
    close: (ownWork) => (closing ??= close(ownWork)),
  };
}
