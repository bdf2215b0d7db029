import { expect, onTestFinished, test } from 'vitest';
import { formatAddress } from '../../src/core/address.js';
import { loadConfig } from '../../src/gateway/config/load.js';
import { checkSettings } from '../../src/tools/check/settings.js';
import { hostDefinitions } from '../../src/tools/definitions/index.js';
import { startHost } from '../support/sna.js';

const ROUTER = { address: '192.0.2.1:2065', hostMac: '400000000001', dlsw: { listen: '192.0.2.9:2065' } };
const SITE = {
  systems: {
    IMSP: { ...ROUTER, idnum: '00042', sessions: 1, recoverableSessions: 1 },
    CICP: { ...ROUTER, idnum: '00042', locaddr: 9, protocol: 'appc', sessions: 1, logon: 'wait' },
    CICQ: { ...ROUTER, kind: 'cics', sessions: 1, recoverableSessions: 0 },
    IMST: { protocol: 'imsconnect', address: '192.0.2.2:9990', datastore: 'IMSQ' },
  },
  services: { s: { system: 'IMSP', transaction: 'T', component: 2 } },
};

const print = async (config: object, only?: string) =>
  hostDefinitions((await loadConfig(config)).settings, only);
/** Reads the cards as the assembler and DFHCSDUP would: one statement a line. */
const statements = (text: string) =>
  text
    .replace(/ *(?<=^.{71})X\n {15}/gm, '')
    .replace(/\)\n {7}(?=\S)/g, ') ')
    .replace(/ +/g, ' ')
    .split('\n');

test('each side of a site gets its statements', async () => {
  const text = await print(SITE);
  expect(text).toMatch(/never\s+(\* )?been tried on a real host/);
  expect(text.split('\n').filter((line) => line.length > 71 && !/^.{71}X$/.test(line))).toEqual([]);
  const lines = statements(text);
  for (const line of [
    'dlsw local-peer peer-id 192.0.2.1',
    'dlsw remote-peer 0 tcp 192.0.2.9',
    'L0004202 LU LOCADDR=2,DLOGMOD=GWLU61',
    'L0004209 LU LOCADDR=9,DLOGMOD=GWLU62,LOGAPPL=CICP',
    "* idnum: '00142'",
    ' TYPE UNITYPE=LUTYPE6',
    ' NAME L0004202,COMPT=1,ICOMPT=1,EDIT=(NO,ULC)',
    ' NAME M0004202,COMPT=2,ICOMPT=2,EDIT=(NO,ULC)',
    '* dlsw: { ethernetMacs: true }',
    ' TERMINAL NAME=L0004202,SESSION=1,MODETBL=GWLU61,OUTBUF=4096,SEGSIZE=32000,OPTIONS=(TRANRESP,SYNCSESS),COMPT1=(SINGLE1,VLVB),COMPT2=(SINGLE1,VLVB)',
    'DEFINE CONNECTION(G001) GROUP(LU61GW) NETNAME(L0004209) ACCESSMETHOD(VTAM) PROTOCOL(APPC) SINGLESESS(YES) ATTACHSEC(LOCAL) INSERVICE(YES)',
    'DEFINE SESSIONS(L0014202) GROUP(LU61GW) CONNECTION(G002) PROTOCOL(LU61) RECEIVEPFX(02) RECEIVECOUNT(1) BUILDCHAIN(YES) SENDSIZE(4096) RECEIVESIZE(4096)',
    'TCPIP (HOSTNAME=<tcpip-job>,PORTID=(9990),EXIT=(HWSSMPL1))',
  ])
    expect(lines).toContain(line);
  expect(
    lines.filter((line) => line.includes(' PU ADDR')).map((line) => /IDNUM=(\w+)/.exec(line)?.[1]),
  ).toEqual(['00042', '00142']);
});

test("the LU6.1 mode entry has the profiles and protocols of IBM's entry for IMS", async () => {
  const entry = statements(await print(SITE)).find((line) => line.startsWith('GWLU61 MODEENT'));
  expect(entry).toContain("TYPE=0,FMPROF=X'12',TSPROF=X'04',PRIPROT=X'B1',SECPROT=X'B1',COMPROT=X'70A0'");
  expect(entry).toContain("PSERVIC=X'060038000000380000000000'");
});

test('the definitions match the logon, the attach and the Ethernet', async () => {
  const one = { ...ROUTER, kind: 'cics', sessions: 1, recoverableSessions: 0 };
  const dlsw = { ...ROUTER.dlsw, caller: 'host' };
  const text = await print({
    systems: {
      CICA: { ...one, protocol: 'appc', racf: { user: 'U', password: 'P' }, mac: '400000000001', dlsw },
      CICB: { ...one, qualifiers: { host: 'H', gateway: 'G' } },
    },
  });
  const lines = statements(text).join('\n');
  for (const part of ['ATTACHSEC(VERIFY)', 'DIALNO=0104020000000080', 'SESSNAME(HS001) NETNAMEQ(GS001)'])
    expect(lines).toContain(part);
});

test('one system keeps the names that it has among them all', async () => {
  const text = await print(SITE, 'CICQ');
  expect(text).toContain('CONNECTION(G002)');
  expect(text).not.toMatch(/IMSP|CICP|DATASTORE/);
});

test('the PUs and LUs are those that the link shows a host', async () => {
  const { link, address } = await startHost({ protocol: 'appc' });
  const IMSA = {
    protocol: 'appc',
    address: formatAddress(address),
    idblk: '017',
    idnum: '0ABCD',
    locaddr: 253,
    sessions: 5,
  };
  const gateway = (await checkSettings(await loadConfig({ systems: { IMSA } }))).get('IMSA').link;
  onTestFinished(() => gateway.close());
  await gateway.start();

  let pu = '';
  const defined = statements(await print({ systems: { IMSA } })).flatMap((line) => {
    pu = /IDBLK=(\w+),IDNUM=(\w+)/.exec(line)?.slice(1).join('') ?? pu;
    const locaddr = /LOCADDR=(\d+)/.exec(line)?.[1];
    return locaddr ? [`${pu}-${Number(locaddr).toString(16).toUpperCase()}`] : [];
  });
  expect(defined).toHaveLength(5);
  await expect
    .poll(
      () =>
        link
          .status()
          .sessions.map(({ name }) => name)
          .toSorted(),
      { timeout: 20_000 },
    )
    .toEqual(defined);
});

const EE = { transport: 'ee', address: '192.0.2.10', cpname: 'GW01', hostCpname: 'NETB.VTAM1' };
const TWO = { sessions: 1, recoverableSessions: 1 };

test('over Enterprise Extender there is one PU, and a partner with parallel sessions in each application', async () => {
  const systems = {
    IMSE: { ...EE, ...TWO, netname: 'IMSA', qualifiers: { host: 'A', gateway: 'G' } },
    IMSF: { ...EE, ...TWO, netname: 'IMSA', recoverableSessions: 0 },
    CICB: { ...EE, ...TWO, kind: 'cics', luname: 'NETB.GW61', qualifiers: undefined },
    CICP: { ...EE, protocol: 'appc', modes: { LU62: { maximum: 8, winners: 5 } } },
  };
  const text = await print({ systems });
  const all = statements(text);
  expect(all.filter((line) => / (PU|GROUP|TERMINAL|SUBPOOL) /.test(line) && line[0] !== '*')).toEqual([
    'GWEEGRP GROUP DIAL=YES,CALL=INOUT,AUTOGEN=(10,GWL,GWP),IPADDR=192.0.2.10',
    'GWEE01 PU CPNAME=GW01,NETID=NETB,CONNTYPE=APPN,HPR=YES,CPCP=NO,DYNLU=YES,DISCNT=NO',
    expect.stringMatching(/^ TERMINAL NAME=GW01,SESSION=3,.*SYNCSESS/),
    ...['AR001', 'AS001', 'S001'].map((name) => ` SUBPOOL NAME=${name}`),
  ]);
  expect(all).toEqual(
    expect.arrayContaining(
      [
        /CONNECTION\(E002\) .*NETNAME\(GW61\) .*PROTOCOL\(LU61\)/,
        /SESSNAME\(R001\) NETNAMEQ\(R001\) SENDCOUNT\(1\)/,
        /NETNAME\(GW01\) .*PROTOCOL\(APPC\) SINGLESESS\(NO\)/,
        /MODENAME\(LU62\) MAXIMUM\(8,3\)/,
        /^LU62 MODEENT .*2F00',APPNCOS=#CONNECT$/,
      ].map((pattern) => expect.stringMatching(pattern)),
    ),
  );
  expect(text).not.toMatch(/dlsw|configuration first/);
  expect(await print({ systems }, 'CICP')).not.toMatch(/TERMINAL|E002/);
});

test('a host that calls gets a PATH, and keys that would not reach a real host are listed', async () => {
  const calls = await print({
    systems: { IMSE: { ...EE, ee: { calls: false, tg: 7, listen: '192.0.2.20' } } },
  });
  expect(statements(calls).join('\n')).toMatch(/TGN=7,.*\n PATH GRPNM=GWEEGRP,IPADDR=192.0.2.20/);
  const near = { transport: 'ee', address: '127.0.0.1:4000', netname: 'IMSA' };
  const text = await print({ systems: { IMSE: near, IMSF: { ...near, luname: 'GW02' } } });
  expect(text).toMatch(/IMSE:\n.*cpname: <netid>.GW01\n.*address: '<host-vipa>'/);
  expect(text).toContain('IMSF: qualifiers');
});
