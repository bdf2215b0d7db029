// The manifests go to a real API server on loopback. It has no node, so no pod runs.
import { randomUUID } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { devNull } from 'node:os';
import path from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { certificateAuthority } from '../../support/certificates.js';
import { lu61, scratchDirectory } from '../../support/cli.js';
import { deployFile, freeAddress, PATIENT, run, startServer } from './programs.js';

async function startApiServer() {
  const scratch = scratchDirectory();
  onTestFinished(scratch.remove);
  const file = (name: string, text: string) => {
    writeFileSync(path.join(scratch.path, name), text);
    return path.join(scratch.path, name);
  };
  const [etcd, peer, api] = [
    `http://${await freeAddress()}`,
    `http://${await freeAddress()}`,
    await freeAddress(),
  ];
  const authority = certificateAuthority();
  const issued = authority.issue('api');
  const [cert, key, token] = [file('cert.pem', issued.cert), file('key.pem', issued.key), randomUUID()];
  await startServer('etcd', {
    'data-dir': path.join(scratch.path, 'etcd'),
    'listen-client-urls': etcd,
    'advertise-client-urls': etcd,
    'listen-peer-urls': peer,
    'initial-advertise-peer-urls': peer,
    'initial-cluster': `default=${peer}`,
  });
  await startServer('kube-apiserver', {
    'etcd-servers': etcd,
    'bind-address': '127.0.0.1',
    'advertise-address': '127.0.0.1',
    'endpoint-reconciler-type': 'none',
    'secure-port': api.split(':')[1],
    'tls-cert-file': cert,
    'tls-private-key-file': key,
    'token-auth-file': file('tokens', `${token},test,1,system:masters\n`),
    'service-account-issuer': `https://${api}`,
    'service-account-key-file': cert,
    'service-account-signing-key-file': key,
    'service-cluster-ip-range': '10.0.0.0/24',
  });
  const flags = [
    `--kubeconfig=${devNull}`,
    `--server=https://${api}`,
    `--token=${token}`,
    `--certificate-authority=${file('ca.pem', authority.ca)}`,
    `--cache-dir=${scratch.path}/cache`,
  ];
  const kubectl = (args: string[], input?: string) => run('kubectl', [...flags, ...args], input);
  await expect
    .poll(() => kubectl(['get', '--raw=/readyz']).stdout, { ...PATIENT, interval: 1000 })
    .toBe('ok');
  return kubectl;
}

test('an API server takes the manifests, and without the SNA addresses the pods are restricted', async () => {
  const kubectl = await startApiServer();
  const apply = ['apply', '--validate=strict', '--warnings-as-errors'];
  const applied = kubectl([...apply, '-k', deployFile('kubernetes')]);
  expect(applied).toMatchObject({ status: 0, stderr: '' });
  expect(applied.stdout.match(/created/g)).toHaveLength(5);
  const { spec } = JSON.parse(kubectl(['get', 'statefulset/lu61', '-o=json']).stdout).spec.template;
  expect(spec.hostNetwork).toBe(true);
  const variables = readFileSync(deployFile('kubernetes/cluster.yaml'), 'utf8').match(/(?<=env: )\w+/g)!;
  expect(spec.containers[0].env.map(({ name }) => name)).toEqual(expect.arrayContaining(variables));

  kubectl(['create', 'namespace', 'strict']);
  kubectl(['label', 'namespace', 'strict', 'pod-security.kubernetes.io/warn=restricted']);
  const gateway = readFileSync(deployFile('kubernetes/gateway.yaml'), 'utf8');
  const applyStrictly = (text: string) => kubectl([...apply, '-n=strict', '--dry-run=server', '-f=-'], text);
  expect(applyStrictly(gateway)).toMatchObject({ status: 0, stderr: '' });
  expect(applyStrictly(gateway.replace('livenessProbe', 'livenesProbe')).stderr).toContain('unknown field');
  expect(applyStrictly(gateway.replace('drop: [ALL]', 'drop: []')).stderr).toContain('PodSecurity');
}, 240_000);

test("the cluster's configuration is valid", () => {
  const files = ['lu61', 'cluster'].flatMap((name) => ['--config', deployFile(`kubernetes/${name}.yaml`)]);
  expect(lu61(['check', '--no-secrets', ...files])).toMatchObject({ status: 0, stderr: '' });
}, 60_000);
