// Given to the simulator, so that its CICS runs the same program as its IMS, and so that one copy of it is slow.
import type { Transaction } from '../src/simulator/ims/transaction.js';
import { IVTNO } from '../src/simulator/programs/phone-book.js';

export const SLOW_BOOK = 'SLOWBOOK';
export const HOST_MS = 200;

const slow: Transaction = {
  ...IVTNO,
  code: SLOW_BOOK,
  run: (call) => call.sleep(HOST_MS).then(() => IVTNO.run(call)),
};

export default [IVTNO, slow];
