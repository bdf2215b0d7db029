// What most often puts a failed layer right.
import type { GatewayError } from '../../core/errors.js';
import type { CheckedLayer, Fix } from '../../protocols/protocol.js';

/** For every protocol. A driver adds its own. */
const FIXES: readonly Fix[] = [
  { layer: 'tcp', when: /ENOTFOUND|EAI_AGAIN/, fix: 'The name does not resolve: check address, and DNS.' },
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
    fix: "The link works. Look for the cause in the host's log, or try another --transaction.",
  },
];

/** The first fix whose `when` fits, or else the layer's last general one. */
export function likelyFix(
  layer: CheckedLayer,
  own: readonly Fix[],
  { sense, condition, message }: GatewayError,
): string {
  const facts = [sense, condition, message].filter(Boolean).join(' ');
  const fixes = [...FIXES, ...own].filter((each) => each.layer === layer);
  return (fixes.find(({ when }) => when?.test(facts)) ?? fixes.findLast(({ when }) => !when))?.fix ?? '';
}
