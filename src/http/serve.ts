import { loadConfig, type Config } from '../config/load.js';
import type { ConfigInput } from '../gateway/config/schema.js';
import { openGateway, type Gateway, type GatewayOptions } from '../gateway/gateway.js';
import { prepareServer } from './server.js';

export interface ServeOptions extends GatewayOptions {
  /** In place of the configuration's; 0 takes any free one. */
  port?: number;
}

export interface Serving {
  url: string;
  gateway: Gateway;
  close: () => Promise<void>;
}

/** A gateway with its HTTP door open. */
export async function serve(source: string | ConfigInput, options: ServeOptions = {}): Promise<Serving> {
  return serveConfig(await loadConfig(source), options);
}

export async function serveConfig(config: Config, options: ServeOptions): Promise<Serving> {
  const openServer = await prepareServer(config);
  const gateway = await openGateway(config, options);
  const httpServer = await openServer(gateway, options.port).catch(async (error: unknown) => {
    await gateway.close();
    throw error;
  });
  await gateway.instances.advertise(httpServer.url);
  let closing: Promise<void> | undefined;
  return {
    url: httpServer.url,
    gateway,
    close: () => (closing ??= gateway.close(httpServer.drain()).finally(() => httpServer.close())),
  };
}
