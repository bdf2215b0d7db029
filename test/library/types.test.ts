// Strict programs against the published types, as a user's compiler sees them.
import ts from 'typescript';
import { expect, test } from 'vitest';
import { packageFile } from '../../src/core/package.js';

const PREAMBLE = `
  import { startGateway, startSandbox, type Config, type RunningGateway, type ServiceReply } from './index.js';
  declare const gateway: RunningGateway;
  interface Query { ACCOUNT: number }
  interface Balance { BALANCE: string }
  interface Services { balance: { request: Query; reply: Balance } }
`;

/** Each of these compiled against the first release too. */
const RELEASED = [
  `const config: Config = { systems: { A: { address: 'h:1' }, B: { protocol: 'IMSConnect', address: ['h:1'] } } }`,
  `const A = { protocol: 'imsconnect', exit: 'SAMPLE', commitMode: 0, kind: 'IMS' }; startGateway({ systems: { A } })`,
  `startGateway({ systems: { A: { ccsid: 37, maxqtime: 5 }, B: { ccsid: 'IBM-037', maxqtime: 'NO', localq: 'YES' } } })`,
  `const { HOST, USER } = process.env;
   startGateway({ systems: { A: { address: [HOST], racf: { user: USER, password: { env: 'P' } } } } })`,
  `const A = { address: ['h:1'], pus: [{ idnum: '00001' }], tls: true } as const; startGateway({ systems: { A } })`,
  `declare const systems: Record<string, unknown>; const config: Config = { systems, profiles: systems }`,
  `declare const A: Record<string, unknown>, B: object; startGateway({ systems: { A, B } })`,
  `interface Mine { A: { sessions: number } } declare const systems: Mine; startGateway({ systems })`,
  `startGateway({ systems: JSON.parse('{}'), profiles: null }); startGateway({ systems: undefined })`,
  `startGateway({ profiles: { P: { inbfmh: 'NO', timeout: 5000 } } })`,
  `declare const systems: Record<string, object>; startSandbox({ config: { systems } })`,
  `const text: string = (await gateway.call<Balance>('balance', { ANY: 1 })).body.BALANCE + gateway.url`,
  `const reply: ServiceReply<Balance> = await gateway.call('balance', {})`,
];

const ADDED = [
  `const text: string = (await gateway.call<Balance, Query>('balance', { ACCOUNT: 1 })).body.BALANCE`,
  `const text: string = (await gateway.services<Services>().call('balance', { ACCOUNT: 1 })).body.BALANCE`,
  `gateway.onLinkChange((link) => link.state === 'down' && link.error?.sense)`,
];

const MISTAKES = {
  [`startGateway({ systems: { A: { sesions: 4 } } })`]: "Did you mean to write 'sessions'",
  [`startGateway({ systems: { A: { sessions: '4' } } })`]: "'string' is not assignable to type 'number'",
  [`const config: Config = { systems: { A: { racf: { usr: 'U' } } } }`]: "'usr' does not exist",
  [`const config: Config = { systems: { A: { racf: { password: { env: 1 } } } } }`]:
    "'number' is not assignable",
  [`const config: Config = { systems: 'A' }`]: "'string' is not assignable",
  [`const config: Config = { profiles: { P: { timout: 1 } } }`]: "Did you mean to write 'timeout'",
  [`startSandbox({ config: { systems: { IMSA: { sesions: 4 } } } })`]: "'sesions' does not exist",
  [`gateway.call<Balance, Query>('balance', { ACCOUNT: '1' })`]:
    "'string' is not assignable to type 'number'",
  [`gateway.services<Services>().call('balanse', { ACCOUNT: 1 })`]: `type '"balance"'`,
  [`gateway.services<Services>().call('balance', {})`]: "'ACCOUNT' is missing",
  [`gateway.linkStatus('A').error`]: "'error' does not exist",
};

const sources = [...RELEASED, ...ADDED, ...Object.keys(MISTAKES)];
const files = sources.map((_, index) => packageFile(`dist/src/program-${index}.ts`));
const options = {
  module: ts.ModuleKind.NodeNext,
  strict: true,
  exactOptionalPropertyTypes: true,
  types: ['node'],
};
const host = ts.createCompilerHost(options);
host.readFile = (file) =>
  files.includes(file) ? PREAMBLE + sources[files.indexOf(file)] : ts.sys.readFile(file);
const program = ts.createProgram(files, options, host);

function faultsOf(source: string): string {
  const file = program.getSourceFile(files[sources.indexOf(source)])!;
  return [...program.getSyntacticDiagnostics(file), ...program.getSemanticDiagnostics(file)]
    .map(({ messageText }) => ts.flattenDiagnosticMessageText(messageText, '\n'))
    .join('\n');
}

test.each([...RELEASED, ...ADDED])('compiles: %s', (source) => expect(faultsOf(source)).toBe(''));

test.each(Object.entries(MISTAKES))('does not compile: %s', (source, fault) =>
  expect(faultsOf(source)).toContain(fault),
);
