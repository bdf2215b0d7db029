export { HostLink, type BindOptions } from './host-link.js';
export { SnaHost } from './host.js';
export type { SnaLinkOptions } from './link-options.js';
export type { LuGroup } from './lu-group.js';
export { SnaNetwork } from './network.js';
export type { NodeLink } from './node-link.js';
export { MOST_PUS, puOf, type Pu } from './pu.js';
export type { Finding, Inspector } from './sscp.js';
