// Where a loan of a socket stands.
import type { Names } from '../../../codecs/fmh/headers.js';
import type { Output, RequestFields } from '../../../codecs/imsconnect/index.js';
import type { DataFlow } from '../../core/flow.js';
import type { Connection } from './connection.js';

/** A message on its way, with the flow that completed it. */
export interface Call {
  request: RequestFields;
  flow: DataFlow;
  names?: Names;
  /** How often it may yet be sent again, if IMS Connect turns it away before it reaches IMS. */
  retries: number;
}

export type State =
  /** The holder has the turn and IMS holds nothing for it. */
  | { name: 'open' }
  /** For a socket, or on one for the answer. */
  | { name: 'waiting'; connection?: Connection }
  /** The holder has the turn in an IMS conversation. */
  | { name: 'conversing'; connection: Connection; request: RequestFields; ackDue: boolean }
  /** The last output waits for the holder's verdict. */
  | { name: 'ack-due'; connection: Connection; request: RequestFields; output: Output }
  /** An exchange is under way that runs to its end with or without the holder. */
  | { name: 'finishing' }
  | { name: 'ended' | 'lost' };

export const OPEN: State = { name: 'open' };
export const ENDED: State = { name: 'ended' };

/** A start that asks for no answer is released at once, and must go all the same. */
export function waitingFor({ request, flow }: Call, connection?: Connection): State {
  return request.type === 'send-receive' || flow.ask
    ? { name: 'waiting', connection }
    : { name: 'finishing' };
}
