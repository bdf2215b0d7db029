// The public surfaces of a built checkout, read as a user would: through its package.json, help and HTTP.
import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { readConfiguration, readRoutes } from './read-schemas.js';
import { readTypes } from './read-types.js';
import { literal, Surface } from './surface.js';

/** Labels whose values are the gateway's own words, on which alerts depend. */
const ENUMERATED_LABELS = ['state', 'outcome', 'event', 'result'];
const quiet = { debug() {}, info() {}, warn() {}, error() {} };

export function entriesOf(root) {
  const { bin, exports } = JSON.parse(readFileSync(path.join(root, 'package.json'), 'utf8'));
  const { types, default: main } = exports['.'];
  return {
    command: path.resolve(root, bin.lu61),
    types: path.resolve(root, types),
    main: path.resolve(root, main),
  };
}

async function run(root, args) {
  const options = { maxBuffer: 2 ** 26 };
  return (await promisify(execFile)(process.execPath, [entriesOf(root).command, ...args], options)).stdout;
}

/** Each entry under a heading of the help, as its term and its description. */
function section(help, heading) {
  const [, text = ''] = help.match(new RegExp(`^${heading}:\n((?: .*\n)+)`, 'm')) ?? [];
  const entries = text.split(/^ {2}(?=\S)/m).slice(1);
  return entries.map((entry) => {
    const [term, ...rest] = entry.trim().split(/\s{2,}/);
    return [term, rest.join(' ')];
  });
}

function valueWords(description = '') {
  const choices = description.match(/(?<=choices: )("[^"]*"(, )?)+/)?.[0].match(/"[^"]*"/g);
  return [...(choices ?? ['string']), description.match(/env: (\w+)/)?.[1]];
}

async function addCommand(surface, root, words) {
  const help = await run(root, [...words, '--help']);
  const name = ['lu61', ...words].join(' ');
  surface.add(name, 'function');
  const operands = help.split('\n')[0].match(/[<[](?!options]|command])[^\s]+/g) ?? [];
  const described = new Map(section(help, 'Arguments'));
  operands.forEach((operand, index) => {
    const values = valueWords(described.get(operand.replace(/[<>[\].]/g, '')));
    const [required, many] = [operand.startsWith('<'), operand.includes('...')];
    surface.add(`${name}(${index})`, 'in', required && 'required', many && 'many', ...values);
  });
  for (const [term, description] of section(help, 'Options')) {
    const values = [
      term.includes('<') ? [] : 'switch',
      /[<[]/.test(term) ? valueWords(description) : [],
    ].flat();
    for (const flag of term.match(/(?<=^| )-[\w-]+/g))
      surface.add(`${name} ${flag}`, 'in', term.includes('...') && 'many', ...values);
  }
  for (const [term] of section(help, 'Commands')) {
    const names = term.split(' ')[0].split('|');
    for (const each of names) if (each !== 'help') await addCommand(surface, root, [...words, each]);
  }
}

async function withSandbox(root, use) {
  const { startSandbox } = await import(pathToFileURL(entriesOf(root).main).href);
  const sandbox = await startSandbox({ logger: quiet, backends: { PING: () => undefined } });
  try {
    return await use(sandbox);
  } finally {
    await sandbox.close();
  }
}

/** Some series appear only with their first event, so this causes one of each kind. */
async function scrape(sandbox) {
  await sandbox.call('phonebook', { 'IN-COMMAND': 'DISPLAY', 'IN-LAST-NAME': 'LAST1' });
  await sandbox.start({ sysid: 'IMSA', termid: 'AECHO', rtransid: 'RPLY', records: ['HELLO'] });
  await sandbox.retrieve({ transid: 'RPLY', wait: 30_000 });
  await sandbox.start({ sysid: 'CICA', transid: 'AECHO', rtransid: 'PING', records: ['HELLO'] });
  for (let tries = 0; ; tries++) {
    const text = await (await fetch(`${sandbox.url}/metrics`)).text();
    const seen = (name) => text.includes(`\nlu61_${name}_total{`);
    if (['attaches', 'replies', 'http_requests'].every(seen) || tries === 200) return text;
    await sleep(100);
  }
}

function readMetrics(text) {
  const surface = new Surface();
  for (const [, name, type] of text.matchAll(/^# TYPE (lu61_\w+) (\w+)/gm)) surface.add(name, type);
  for (const [, name, labels] of text.matchAll(/^(lu61_\w+)\{(.*)\}/gm)) {
    for (const [, label, value] of labels.matchAll(/(\w+)="([^"]*)"/g))
      surface.add(`${name}{${label}}`, 'label', ENUMERATED_LABELS.includes(label) && literal(value));
  }
  return surface.toJSON();
}

/** By the name of its snapshot, what reads each surface from the checkout at `root`. */
export const READERS = {
  exports: (root, { brief = false } = {}) => readTypes(entriesOf(root).types, brief),
  routes: (root) =>
    withSandbox(root, async ({ url }) => readRoutes(await (await fetch(`${url}/openapi.json`)).json())),
  async commands(root) {
    const surface = new Surface();
    await addCommand(surface, root, []);
    return surface.toJSON();
  },
  configuration: async (root) => readConfiguration(JSON.parse(await run(root, ['schema']))),
  metrics: async (root) => readMetrics(await withSandbox(root, scrape)),
};
