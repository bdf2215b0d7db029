import type { LinkCheck } from './protocol.js';

const FIXES: LinkCheck['fixes'] = [
  {
    layer: 'tcp',
    when: /cannot listen/,
    fix: 'Stop the gateway or program that has the port of dlsw.listen, and check that the address is of this machine.',
  },
  {
    layer: 'dlsw',
    when: /did not reach/,
    fix: 'Check hostMac and hostSap, try dlsw.ethernetMacs, and look for the MAC in `show dlsw reachability` on the router.',
  },
  {
    layer: 'dlsw',
    when: /called instead/,
    fix: 'If that is the router, put it in address: a router connects back from its `dlsw local-peer` address.',
  },
  {
    layer: 'dlsw',
    when: /did not connect back/,
    fix: "Let the router through to dlsw.listen, and check that its `dlsw remote-peer` has this machine's address.",
  },
  {
    layer: 'dlsw',
    fix: 'Check that this is a DLSw port with a `dlsw remote-peer` for this machine. Most routers connect back, which needs dlsw.listen; without it the port is 2067. Another gateway must have this machine in its partners.',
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
];

export const SNA_CHECK: LinkCheck = {
  layers: { dlsw: 'DLSw', xid: 'XID', actlu: 'ACTLU', bind: 'BIND' },
  fixes: FIXES,
  untestable: undefined,
};
