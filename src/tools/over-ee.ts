// Moves a system that reaches the simulator over DLSw to Enterprise Extender, so that one test runs on both.
import { DLSW_ONLY } from '../protocols/ee/settings.js';
import { DEFAULT_PROTOCOL } from '../protocols/index.js';
import { PROFILES } from '../sna/session/index.js';

export type Transport = 'dlsw' | 'ee';

const LEFT_BEHIND = [...DLSW_ONLY, 'idblk', 'idnum', 'cpname'];

interface EeAccess {
  address?: unknown;
  ee?: unknown;
  hostCpname?: unknown;
}

/** The last argument has the keys of a sample system over Enterprise Extender. Any system but an SNA one that dials is left alone. */
export function overEe<System extends object>(
  name: string,
  system: System,
  { address, ee, hostCpname }: EeAccess,
): System {
  const { protocol = DEFAULT_PROTOCOL, listen, transport } = system as Record<string, string | undefined>;
  if (!(protocol in PROFILES) || listen || transport === 'ee') return system;
  const kept = Object.entries(system).filter(([key]) => !LEFT_BEHIND.includes(key));
  // Each has an LU of its own, since several may have the same sessions to one application.
  return { luname: name, ...Object.fromEntries(kept), transport: 'ee', address, ee, hostCpname } as System;
}
