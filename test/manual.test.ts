import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { configJsonSchema } from '../src/gateway/config/json-schema.js';
import { ROOT } from './support/files.js';

const PAGES = [
  'README.md',
  ...readdirSync(path.join(ROOT, 'docs'), { recursive: true, encoding: 'utf8' })
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];

const proseOf = (file: string) => readFileSync(file, 'utf8').replace(/^ *```[^]*?^ *```/gm, '');

/** As GitHub makes them. */
function anchorsOf(file: string) {
  return [...proseOf(file).matchAll(/^#+ (.*)/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );
}

const linksOf = (page: string) =>
  [...proseOf(path.join(ROOT, page)).matchAll(/\]\((?!https?:)([^)\s]+)\)/g)].map(([, link]) => {
    const [target, anchor] = link.split('#');
    return { link, anchor, file: path.join(ROOT, target ? path.join(path.dirname(page), target) : page) };
  });

test('every link and anchor resolves', () => {
  const links = PAGES.flatMap((page) => linksOf(page).map((link) => ({ page, ...link })));
  expect(links.length).toBeGreaterThan(PAGES.length);
  const broken = links.filter(
    ({ file, anchor }) => !existsSync(file) || (anchor !== undefined && !anchorsOf(file).includes(anchor)),
  );
  expect(broken.map(({ page, link }) => `${page}: ${link}`)).toEqual([]);
});

test('the reference pages are what the schemas and the commands say', () => {
  const script = path.join(ROOT, 'dist/scripts/reference/generate.js');
  const { status, stderr } = spawnSync(process.execPath, [script, '--check'], { encoding: 'utf8' });
  expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
});

test('the reference names every configuration key', () => {
  const keys = new Set<string>();
  JSON.stringify(configJsonSchema(), (name, value) => {
    if (name === 'properties') for (const key of Object.keys(value)) keys.add(key);
    return value;
  });
  const page = readFileSync(path.join(ROOT, 'docs/reference/configuration.md'), 'utf8');
  const named = new Set(page.match(/`[^`\n]+`|^## .*/gm)?.flatMap((text) => text.split(/\W+/)));
  expect(keys.size).toBeGreaterThan(100);
  expect([...keys].filter((key) => !named.has(key))).toEqual([]);
});
