export { SnaHost, SnaNetwork } from './dlsw/network.js';
export type { DlswLinkOptions } from './dlsw/stations.js';
export { HostLink, type BindOptions } from './host-link.js';
export type { SnaLinkOptions } from './link-options.js';
export type { LuGroup } from './lu-group.js';
export type { NodeLink } from './node-link.js';
export { MOST_PUS, puOf, type Pu } from './pu.js';
export type { Finding, Inspector } from './sscp.js';
