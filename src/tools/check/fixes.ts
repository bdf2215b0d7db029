// What most often puts a failed layer right.
import type { GatewayError } from '../../core/errors.js';
import type { LinkLayer, Protocol } from '../../core/link.js';

export type Layer = LinkLayer | 'attach';

interface Fix {
  layer: Layer;
  protocol?: Protocol;
  /** Tested against the sense code, the condition and the message, joined by blanks. */
  when?: RegExp;
  fix: string;
}

/** The first that fits is given. */
const FIXES: readonly Fix[] = [
  { layer: 'tcp', when: /ENOTFOUND|EAI_AGAIN/, fix: 'The name does not resolve: check address, and DNS.' },
  {
    layer: 'tcp',
    when: /cannot listen/,
    fix: 'Stop the gateway or program that has the port of dlsw.listen, and check that the address is of this machine.',
  },
  {
    layer: 'tcp',
    when: /ECONNREFUSED/,
    fix: 'Nothing listens there: check address, and that the router, IMS Connect or `lu61 simulate` is running.',
  },
  { layer: 'tcp', fix: 'Check address, the route to it, and the firewalls on the way.' },
  {
    layer: 'tls',
    when: /altnames|does not match/i,
    fix: "Set tls.servername to a name in the partner's certificate.",
  },
  {
    layer: 'tls',
    when: /self.signed|unable to (verify|get)/i,
    fix: "Set tls.ca to the PEM file of the authority that signed the partner's certificate.",
  },
  { layer: 'tls', when: /expired/, fix: 'Renew the certificate, or correct the clock.' },
  {
    layer: 'tls',
    fix: 'Check that the port speaks TLS, and that the partner trusts tls.cert if it asks for one.',
  },
  {
    layer: 'dlsw',
    when: /did not reach/,
    fix: 'Check hostMac and hostSap, try dlsw.ethernetMacs, and look for the MAC in `show dlsw reachability` on the router.',
  },
  {
    layer: 'dlsw',
    when: /did not connect back/,
    fix: "Let the router through to dlsw.listen, and check that its `dlsw remote-peer` has this machine's address.",
  },
  {
    layer: 'dlsw',
    fix: 'Check that this is a DLSw port with a `dlsw remote-peer` for this machine. Most routers connect back, which needs dlsw.listen. Another gateway must have this machine in its partners.',
  },
  {
    layer: 'xid',
    fix: 'Set idblk and idnum to those of an active switched PU (D NET,ID=puname). A gateway that is running has the PU already.',
  },
  {
    layer: 'actlu',
    fix: 'The PU needs an active LU for each session, from locaddr on: compare it with `lu61 definitions`, and activate it with V NET,ACT,ID=puname,SCOPE=ALL.',
  },
  {
    layer: 'bind',
    protocol: 'imsconnect',
    fix: "Check that this is IMS Connect's port, that its TCPIP statement has the exit, and whether it expects TLS.",
  },
  {
    layer: 'bind',
    protocol: 'mro',
    fix: "Check that netname is the partner's applid, that applid is its netname for us, and that both have one secret.",
  },
  {
    layer: 'bind',
    when: /^08(01|06|57|7D)/,
    fix: 'Check that netname is the VTAM application name, that it is active (D NET,ID=netname), and that it takes logons (/START DC in IMS, SET VTAM OPEN in CICS).',
  },
  {
    layer: 'bind',
    when: /^08(05|15)/,
    fix: 'The LU has a session already: end it on the host, or use other LUs.',
  },
  {
    layer: 'bind',
    when: /^08(0A|0E|0F)/,
    fix: "The host's security refused the logon: ask for the LUs to be permitted to the application.",
  },
  {
    layer: 'bind',
    when: /^08(21|35)/,
    fix: 'The session parameters do not fit: check protocol and modename, and compare the mode entry with `lu61 definitions`.',
  },
  {
    layer: 'bind',
    fix: 'Check that each LU is defined to the application and in service, as `lu61 definitions` shows. With logon: wait, the host has to start the session (/OPNDST, or SET CONNECTION ACQUIRED).',
  },
  {
    layer: 'attach',
    when: /^10086021|TRANSIDERR/,
    fix: 'The link works, but the host does not know this transaction: check its name, and that it is installed.',
  },
  {
    layer: 'attach',
    when: /^080F|NOTAUTH/,
    fix: "The link works, but the host's security refused it: check the user id and what it is permitted.",
  },
  {
    layer: 'attach',
    when: /datastore/,
    fix: 'Set datastore to the ID of an active DATASTORE statement (VIEWHWS lists them).',
  },
  {
    layer: 'attach',
    fix: "The link works. Look for the cause in the host's log, or try another --transaction.",
  },
];

export function likelyFix(
  layer: Layer,
  protocol: Protocol,
  { sense, condition, message }: GatewayError,
): string {
  const facts = [sense, condition, message].filter(Boolean).join(' ');
  const fits = (each: Fix): boolean =>
    each.layer === layer && (each.protocol ?? protocol) === protocol && (each.when?.test(facts) ?? true);
  return FIXES.find(fits)?.fix ?? '';
}
