// The layers of Enterprise Extender in `lu61 check --connect`, and its advice.
import type { LinkCheck } from '../protocol.js';

const FIXES: LinkCheck['fixes'] = [
  { layer: 'udp', when: /cannot find/, fix: 'The name does not resolve: check address, and DNS.' },
  {
    layer: 'udp',
    fix: 'ee.listen must be an address of this machine with five free UDP ports. A gateway that is running has them: release its systems first.',
  },
  {
    layer: 'ldlc',
    when: /ended the link|no longer has the link/,
    fix: "The host answers, and ends the link. Look for the cause on VTAM's console, and check that the switched PU is active and a line of the XCA group is free.",
  },
  {
    layer: 'ldlc',
    fix: "Check that address is the host's static VIPA, that its XCA major node is active (D NET,EE), and that UDP ports 12000 to 12004 are open both ways with no port translation. With ee.calls: false, the host has to call (V NET,DIAL,ID=puname).",
  },
  { layer: 'xid', when: /^08060000/, fix: "Set hostCpname to the host's NETID.SSCPNAME, and check cpname." },
  {
    layer: 'xid',
    when: /^1016000B/,
    fix: "Leave ee.tg out, or set it to the TGN of the host's PU definition.",
  },
  {
    layer: 'xid',
    when: /^101600(27|3[1-4]|44)/,
    fix: 'The link needs HPR with RTP: the start option HPR=RTP, and HPR=YES on the PU.',
  },
  {
    layer: 'xid',
    when: /^10160045/,
    fix: 'The host has a link to this address already: stop the gateway that has it, or wait for the host to find it silent.',
  },
  {
    layer: 'xid',
    fix: 'Set cpname to the NETID and CPNAME of an active switched PU (D NET,ID=puname), and compare that PU with `lu61 definitions`.',
  },
  {
    layer: 'route',
    when: /^0855/,
    fix: 'Check that netname is the name of an active application on this VTAM itself (D NET,ID=netname), and that it knows the class of service ee.cos. The gateway does not search other hosts.',
  },
  {
    layer: 'route',
    fix: 'The link uses UDP port 12000 and route setup uses 12001: check that all five ports are open both ways.',
  },
  {
    layer: 'rtp',
    fix: 'Sessions use UDP port 12002, 12003 or 12004, by ee.cos: check that they are open both ways. If only long messages fail, lower ee.maxPacket.',
  },
  {
    layer: 'bind',
    when: /^08(01|06|57|7D)/,
    fix: 'Check that the application takes logons (/START DC in IMS, SET VTAM OPEN in CICS), and that it has our LU, which is luname or else cpname, as `lu61 definitions` shows.',
  },
  {
    layer: 'bind',
    when: /^08(05|15)/,
    fix: 'The host has these sessions already, or allows fewer: end them there, and check PARSESS=YES on its APPL and the number of sessions in its definitions.',
  },
  {
    layer: 'bind',
    when: /^08(0A|0E|0F)/,
    fix: "The host's security refused the session: ask for our LU to be permitted to the application.",
  },
  {
    layer: 'bind',
    when: /^08(21|35)/,
    fix: 'The session parameters do not fit: check protocol, and compare the modes or qualifiers with `lu61 definitions`. Then try ee.routeInBind: false, or a fixed ee.pacing.',
  },
  {
    layer: 'bind',
    when: /does not know mode|mode \S+ of \S+ is closed/,
    fix: 'Each mode needs an open SESSIONS definition with its MODENAME, and an entry in the logon mode table, as `lu61 definitions` shows.',
  },
  {
    layer: 'bind',
    fix: 'Check that the PU has DYNLU=YES, and that our LU and its sessions are defined to the application and in service, as `lu61 definitions` shows.',
  },
];

export const EE_CHECK: LinkCheck = {
  layers: { udp: 'UDP', ldlc: 'LDLC', xid: 'XID', route: 'route', rtp: 'RTP', bind: 'BIND' },
  fixes: FIXES,
  untestable: undefined,
  unsupported: {
    'cp-cp': {
      layer: 'CP-CP',
      detail: 'the host asked for CP-CP sessions, which the gateway refuses',
      fix: 'Code CPCP=NO on the PU.',
    },
    locate: {
      layer: 'Locate',
      detail:
        'the host searched for an LU, probably to start a session itself, and the gateway answers no search',
      fix: 'Let the gateway start the sessions: no AUTOCONNECT or ACQUIRE in CICS, no /OPNDST in IMS, and CPCP=NO on the PU.',
    },
    dlur: {
      layer: 'DLUR',
      detail: 'the host takes the gateway for a requester of dependent LUs, which it is not',
      fix: "Remove each PATH whose DLURNAME is our cpname. The gateway's LU is independent, and has no LOCADDR.",
    },
  },
};
