import { RESP, type ConditionName } from '../../../codecs/cicsweb/index.js';

/** What a CICS command raises. */
export class Condition extends Error {
  override readonly name: string = 'Condition';
  readonly resp: number;

  constructor(
    readonly condition: ConditionName,
    readonly resp2 = 0,
  ) {
    super(condition);
    this.resp = RESP[condition];
  }
}
