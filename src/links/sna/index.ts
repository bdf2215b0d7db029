export { HostLink, type ApplicationOptions, type BindOptions } from './host-link.js';
export { SnaHost, type HostOptions } from './host.js';
export type { DlswOptions, SnaLinkOptions } from './link-options.js';
export { SnaNetwork } from './network.js';
export type { Finding, Inspector } from './sscp.js';
