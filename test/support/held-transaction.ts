import type { Transaction } from '../../src/index.js';
import { untilTruthy } from './waiting.js';

/** The transaction HELD echoes its input when the test releases it, so no test has to outrun a timer. */
export function heldTransaction() {
  const waiting: (() => void)[] = [];
  const transaction: Transaction = {
    code: 'HELD',
    run: ({ text }) => new Promise((resolve) => waiting.push(() => resolve(text))),
  };
  const running = (count = 1) => untilTruthy(() => waiting.length >= count);
  return {
    transaction,
    running,
    async release() {
      await running();
      for (const reply of waiting.splice(0)) reply();
    },
  };
}
