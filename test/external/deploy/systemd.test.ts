import { expect, test } from 'vitest';
import { lu61 } from '../../support/cli.js';
import { deployFile, run } from './programs.js';

const unit = deployFile('systemd/lu61.service');

test('systemd finds no fault in the unit, and rates its exposure under 2 of 10', () => {
  const { status, stderr } = run('systemd-analyze', ['verify', unit]);
  // An unknown key is only a warning.
  expect([status, stderr.split('\n').filter((line) => line.includes('lu61'))]).toEqual([0, []]);
  expect(run('systemd-analyze', ['security', '--offline=yes', '--threshold=20', unit]).status).toBe(0);
});

test("the unit's overlay fits a configuration", () => {
  const files = ['kubernetes/lu61.yaml', 'systemd/machine.yaml'].flatMap((name) => [
    '--config',
    deployFile(name),
  ]);
  expect(lu61(['check', ...files])).toMatchObject({ status: 0, stderr: '' });
}, 60_000);
