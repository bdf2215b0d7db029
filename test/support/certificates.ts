// Certificates made on the spot, so that the checkout holds no private key. Node can read X.509 but not write it.
import { generateKeyPairSync, randomBytes, sign, X509Certificate, type KeyObject } from 'node:crypto';

const DAY_MS = 86_400_000;

function der(tag: number, ...parts: (Buffer | string)[]) {
  const body = Buffer.concat(parts.map((part) => Buffer.from(part)));
  const { length } = body;
  const size =
    length < 0x80 ? [length] : length < 0x100 ? [0x81, length] : [0x82, length >> 8, length & 0xff];
  return Buffer.concat([Buffer.from([tag, ...size]), body]);
}

const hex = (text: string) => Buffer.from(text, 'hex');
const sequence = (...parts: Buffer[]) => der(0x30, ...parts);
const oid = (bytes: string) => der(0x06, hex(bytes));
const commonName = (name: string) => sequence(der(0x31, sequence(oid('550403'), der(0x0c, name))));
const time = (at: number) => der(0x17, new Date(at).toISOString().replace(/^..|[-:T]|\.\d+/g, ''));

const ECDSA_SHA256 = sequence(oid('2a8648ce3d040302'));
const IS_AUTHORITY = sequence(oid('551d13'), der(0x04, sequence(der(0x01, hex('ff')))));
const LOOPBACK = sequence(
  oid('551d11'),
  der(0x04, sequence(der(0x82, 'localhost'), der(0x87, hex('7f000001')))),
);

const LOCALHOST = sequence(oid('551d11'), der(0x04, sequence(der(0x82, 'localhost'))));

function certify(name: string, extension: Buffer, issuer?: { name: string; privateKey: KeyObject }) {
  const { publicKey, privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  const signed = sequence(
    der(0xa0, der(0x02, hex('02'))),
    der(0x02, hex('01'), randomBytes(8)),
    ECDSA_SHA256,
    commonName(issuer?.name ?? name),
    sequence(time(Date.now() - DAY_MS), time(Date.now() + DAY_MS)),
    commonName(name),
    publicKey.export({ type: 'spki', format: 'der' }),
    der(0xa3, sequence(extension)),
  );
  const signature = der(0x03, hex('00'), sign('sha256', signed, issuer?.privateKey ?? privateKey));
  return { name, privateKey, pem: new X509Certificate(sequence(signed, ECDSA_SHA256, signature)).toString() };
}

/** `ca` is its PEM text. What it issues is good for localhost and 127.0.0.1, as a server or as a client. */
export function certificateAuthority(name = 'Test authority') {
  const authority = certify(name, IS_AUTHORITY);
  return {
    ca: authority.pem,
    issue(subject: string, { byName = false } = {}) {
      const { pem, privateKey } = certify(subject, byName ? LOCALHOST : LOOPBACK, authority);
      return { cert: pem, key: privateKey.export({ type: 'pkcs8', format: 'pem' }).toString() };
    },
  };
}
