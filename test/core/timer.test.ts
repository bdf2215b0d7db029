import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { Timer } from '../../src/core/timer.js';
import { finishesIn } from '../../src/core/waiting.js';

const clock = {
  now: () => Date.now(),
  at(time: number, run: () => void) {
    const timeout = setTimeout(run, time - Date.now());
    return () => clearTimeout(timeout);
  },
};

beforeEach(() => void vi.useFakeTimers({ now: 0 }));
afterEach(() => void vi.useRealTimers());

test('setting a timer again replaces it, and Infinity leaves it unset', () => {
  const ran: string[] = [];
  const timer = new Timer(clock).after(10, () => ran.push('first'));
  timer.at(20, () => ran.push(`second, set: ${timer.isSet}`));
  expect(timer.due).toBe(20);
  vi.runAllTimers();
  expect(ran).toEqual(['second, set: false']);
  timer.after(10, () => undefined).at(Infinity, () => undefined);
  expect(vi.getTimerCount()).toBe(0);
});

test('a repeating timer can clear itself', () => {
  const times: number[] = [];
  const timer = new Timer(clock).every(10, () => times.push(clock.now()) === 3 && timer.clear());
  vi.runAllTimers();
  expect(times).toEqual([10, 20, 30]);
});

test('finishesIn says which came first, and leaves no timer', async () => {
  expect(await finishesIn(clock, 10, Promise.resolve())).toBe(true);
  await expect(finishesIn(clock, 10, Promise.reject(new Error('failed')))).rejects.toThrow('failed');
  expect(vi.getTimerCount()).toBe(0);
  const late = finishesIn(clock, 10, new Promise(() => undefined));
  vi.runAllTimers();
  expect(await late).toBe(false);
});
