// What a gateway takes from Node and not from its `Env`: timers, the date, random ids and its data directory.
import crypto from 'node:crypto';
import fs from 'node:fs/promises';
import { syncBuiltinESMExports } from 'node:module';
import { restartIds } from '../../queues/ids.js';
import type { World } from './world.js';

/** Files below this path exist only in the memory of one run. */
export const DATA_DIRECTORY = '/lu61-simulation';

type Calls = Record<string, (...args: never[]) => unknown>;

class Timer {
  cancel?: () => void;

  unref(): this {
    return this;
  }
}

function timersOf(world: World): object {
  const once = (run: () => void, delay = 0): Timer =>
    Object.assign(new Timer(), { cancel: world.after(delay, run) });
  const every = (run: () => void, delay: number): Timer => {
    const timer = new Timer();
    const arm = (): void => void (timer.cancel = world.after(delay, () => (arm(), run())));
    arm();
    return timer;
  };
  const clearReal = clearTimeout;
  const clear = (timer?: Timer | NodeJS.Timeout): void =>
    timer instanceof Timer ? timer.cancel?.() : clearReal(timer);
  return {
    setTimeout: once,
    setImmediate: once,
    setInterval: every,
    clearTimeout: clear,
    clearInterval: clear,
  };
}

function randomnessOf({ chance }: World): Calls {
  const hex = (digits: number): string =>
    chance
      .between(0, 16 ** digits - 1)
      .toString(16)
      .padStart(digits, '0');
  return {
    randomUUID: () => `${hex(8)}-${hex(4)}-4${hex(3)}-8${hex(3)}-${hex(4)}${hex(8)}`,
    randomInt: (limit: number) => chance.between(0, limit - 1),
    randomBytes: (size: number) => Buffer.from(Array.from({ length: size }, () => chance.between(0, 255))),
  };
}

function newDisk(): Calls {
  const files = new Map<string, string>();
  const read = (file: string): string => {
    const text = files.get(file);
    if (text === undefined) throw Object.assign(new Error(`there is no ${file}`), { code: 'ENOENT' });
    return text;
  };
  const later = <Result>(work: () => Result): Promise<Result> => Promise.resolve().then(work);
  return {
    mkdir: () => Promise.resolve(),
    readFile: (file: string) => later(() => read(file)),
    writeFile: (file: string, text: string) => later(() => void files.set(file, text)),
    rename: (from: string, to: string) => later(() => void (files.set(to, read(from)), files.delete(from))),
  };
}

/** Those of the run in progress. */
let standIns: Calls | undefined;
const diverted = new Set<string>();

/** Node's modules are changed only once, since that is slow. Between runs they work as ever. */
function divert(module: object, calls: Calls, applies: (first: unknown) => boolean): void {
  for (const name of Object.keys(calls).filter((each) => !diverted.has(each))) {
    const real = Reflect.get(module, name) as Calls[string];
    const either = (...args: never[]): unknown => ((applies(args[0]) && standIns?.[name]) || real)(...args);
    Reflect.set(module, name, either);
    diverted.add(name);
    syncBuiltinESMExports();
  }
}

/** Returns the function that puts the originals back. */
export function replace(target: object, members: object): () => void {
  const originals = Object.keys(members).map((name): [string, unknown] => [name, Reflect.get(target, name)]);
  Object.assign(target, members);
  return () => void Object.assign(target, Object.fromEntries(originals));
}

/** Runs `run` with all of those drawn from the world. Only one run at a time can have them. */
export async function inWorld<Result>(world: World, run: () => Promise<Result>): Promise<Result> {
  const timeout = (delay: number): AbortSignal => {
    const controller = new AbortController();
    world.after(delay, () => controller.abort('time is up'));
    return controller.signal;
  };
  const restorers = [
    replace(globalThis, timersOf(world)),
    replace(Date, { now: () => world.now() }),
    replace(performance, { now: () => world.now() }),
    replace(AbortSignal, { timeout }),
  ];
  const [randomness, disk] = [randomnessOf(world), newDisk()];
  divert(crypto, randomness, () => true);
  divert(fs, disk, (file) => String(file).startsWith(DATA_DIRECTORY));
  standIns = { ...randomness, ...disk };
  restartIds();
  try {
    return await run();
  } finally {
    for (const restore of restorers) restore();
    standIns = undefined;
  }
}
