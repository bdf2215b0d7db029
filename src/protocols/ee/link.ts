// Opens a system's link over Enterprise Extender, and names what systems on one link must agree on.
import { createHash } from 'node:crypto';
import { EE_PORT } from '../../../codecs/hpr/index.js';
import { formatAddress, isLoopback, type Address } from '../../core/address.js';
import type { Link } from '../../core/link.js';
import { qualified } from '../../sna/independent/options.js';
import { EeNetwork, type EeLinkOptions } from '../../sna/index.js';
import { LeasedLink } from '../leased-link.js';
import type { LinkContext, Resource } from '../protocol.js';
import { linkOptionsOf, tuningFields, type EeSettings } from './settings.js';

/** Beside a simulator any free ports will do, and then several gateways can run on one machine. */
function listenOf({ address, ee }: EeSettings): Address {
  const near = address && isLoopback(address.host);
  return ee?.listen ?? (near ? { host: '127.0.0.1', port: 0 } : { host: '0.0.0.0', port: EE_PORT });
}

/** The default differs between gateways, and is the same after a restart. */
function cpnameOf({ cpname, hostCpname = '' }: EeSettings, node: string): string {
  const own = cpname ?? `G${createHash('sha256').update(node).digest('hex').slice(0, 7).toUpperCase()}`;
  return qualified(own, hostCpname.includes('.') ? hostCpname : 'NETA.');
}

export function eeResources(settings: EeSettings): Resource[] {
  const { address, cpname, hostCpname, idblk, idnum, ee = {} } = settings;
  if (!address) return [];
  const listen = listenOf(settings);
  const timers = Object.keys(tuningFields).map((key): [string, unknown] => [
    `ee.${key}`,
    ee[key as keyof typeof tuningFields],
  ]);
  const link = {
    name: `the link to ${formatAddress(address)}${cpname ? ` from ${cpname}` : ''}`,
    settings: { 'ee.listen': listen, hostCpname, idblk, idnum, ...Object.fromEntries(timers) },
  };
  const ports = { name: `ee.listen ${formatAddress(listen)}`, settings: { cpname, idblk, idnum } };
  return listen.port === 0 ? [link] : [ports, link];
}

type OwnOptions = Pick<
  EeLinkOptions,
  'protocol' | 'partnerIsIms' | 'synclevel' | 'luName' | 'plans' | 'modePlans' | 'modename'
>;

export function openEe(settings: EeSettings, own: OwnOptions, context: LinkContext): Link {
  const { name, node, recovery, instances, tap, env, logger } = context;
  const { address, netname = name } = settings;
  if (!address) throw new TypeError(`system ${name} has no address`);
  const ends = { address, listen: listenOf(settings) };
  const options = {
    ...settings,
    ...linkOptionsOf(settings),
    ...own,
    ...ends,
    system: name,
    netname,
    recovery,
    tap,
  };
  const link = context.shared('ee', () => new EeNetwork(env, logger)).emptyLink(options);
  if (!instances) {
    link.add(cpnameOf(settings, node));
    return link;
  }
  // A host takes one link from each control point, so its name is what an instance leases.
  return new LeasedLink(
    link,
    {
      noun: 'control point',
      layer: 'ldlc',
      offered: (view) => [{ id: cpnameOf(settings, view?.identity ?? node) }],
      add: ({ id }, guarded) => link.add(id, guarded),
    },
    instances,
  );
}
