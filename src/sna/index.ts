export { SnaHost, SnaNetwork } from './dlsw/network.js';
export type { DlswLinkOptions } from './dlsw/stations.js';
export { HostLink, type BindOptions } from './node/host-link.js';
export type { SnaLinkOptions } from './node/link-options.js';
export type { LuGroup } from './node/lu-group.js';
export type { NodeLink } from './node/node-link.js';
export { MOST_PUS, puOf, type Pu } from './node/pu.js';
export type { Finding, Inspector } from './node/sscp.js';
