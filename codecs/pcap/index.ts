export * from './file.js';
export * from './link-types.js';
export * from './tcp.js';

/** The port that stands for each protocol's server in a capture. Wireshark knows DLSw by it. */
export const WIRE_PORT = { dlsw: 2065, imsconnect: 9999, mro: 8063 } as const;
