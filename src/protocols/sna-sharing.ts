// What SNA systems can have in common, and the settings that belong to it and not to one system.
import { flipMac } from '../../codecs/dlsw/index.js';
import { hexOf } from '../../codecs/hex.js';
import { formatAddress } from '../core/address.js';
import { DEFAULT_HOST_STATION, SAP_STEP } from '../sna/dlsw/stations.js';
import { LAST_LOCADDR } from '../sna/node/path.js';
import { DEFAULT_IDBLK } from '../sna/node/pu.js';
import type { Resource } from './protocol.js';
import type { SnaSettings } from './sna.js';

export function onWire({ dlsw }: SnaSettings, mac?: string): string | undefined {
  return mac !== undefined && dlsw.ethernetMacs ? flipMac(mac) : mac;
}

function hostSettings(system: SnaSettings): Resource['settings'] {
  const { maxdata, hostSap = DEFAULT_HOST_STATION.sap } = system;
  return { maxdata, hostMac: onWire(system, system.hostMac) ?? DEFAULT_HOST_STATION.mac, hostSap };
}

/** Those that its sessions spill into count too. A default IDNUM is the system's alone. */
function pusOf(system: SnaSettings, at: string): Resource[] {
  const { idblk = DEFAULT_IDBLK, sap = SAP_STEP, dlsw } = system;
  const length = Math.ceil(
    (system.sessions + system.recoverableSessions) / (LAST_LOCADDR - system.locaddr + 1),
  );
  return (system.pus ?? [system]).flatMap(({ idnum, mac, cpname }) => {
    if (idnum === undefined) return [];
    const idOf = (spill: number): string => hexOf(idblk, 3) + hexOf(idnum + spill, 5);
    return Array.from({ length }, (_, spill) => ({
      name: `the PU ${idOf(spill)} at ${at}`,
      settings: {
        ...hostSettings(system),
        cpname,
        mac: onWire(system, mac) ?? `4000${idOf(0)}`,
        sap: sap + spill * SAP_STEP,
        'dlsw.caller': dlsw.caller,
        'dlsw.explore': dlsw.explore,
        'dlsw.nullXid': dlsw.nullXid,
      },
    }));
  });
}

export function snaResources(system: SnaSettings): Resource[] {
  const { address, listen, partners, tls, dlsw } = system;
  if (listen) {
    const settings = { partners: partners && new Set(partners), tls, ...hostSettings(system) };
    return [{ name: `the listener ${formatAddress(listen)}`, settings }];
  }
  if (!address) return [];
  const at = formatAddress(address);
  const grant = { 'dlsw.sendBeforeGrant': dlsw.sendBeforeGrant };
  const resources = [
    { name: `the DLSw peer ${at}`, settings: { tls, 'dlsw.listen': dlsw.listen, ...grant } },
    ...pusOf(system, at),
  ];
  if (!dlsw.listen) return resources;
  const settings = { tls: tls && [tls.ca, tls.cert, tls.key], ...grant };
  return [...resources, { name: `dlsw.listen ${formatAddress(dlsw.listen)}`, settings }];
}
