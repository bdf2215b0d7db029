// Tells from a module's imports whether it can start a process, which sorts the tests into Vitest's projects.
import { existsSync, readFileSync } from 'node:fs';
import path from 'node:path';

const STARTERS = ['node:child_process', 'playwright-core'];
const IMPORT = /^(?:import|export) (?!type )(?:[^;'=]* from )?'([^']+)'|\bimport\('([^']+)'\)/gm;

const known = new Map();

/** Packages by name, and our own modules by the path of their source. Imports of types are left out. */
function importsOf(file) {
  if (!known.has(file)) {
    const names = [...readFileSync(file, 'utf8').matchAll(IMPORT)].map((match) => match[1] ?? match[2]);
    const sourceOf = (name) => {
      const target = path.resolve(path.dirname(file), name);
      return existsSync(target) ? target : target.replace(/\.js$/, '.ts');
    };
    known.set(
      file,
      names.map((name) => (name.startsWith('.') ? sourceOf(name) : name)),
    );
  }
  return known.get(file);
}

export function canStartProcess(file) {
  const reached = new Set([path.resolve(file)]);
  for (const module of reached) {
    if (STARTERS.includes(module)) return true;
    if (path.isAbsolute(module) && existsSync(module))
      for (const next of importsOf(module)) reached.add(next);
  }
  return false;
}
