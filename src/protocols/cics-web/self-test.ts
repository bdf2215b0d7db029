// For `lu61 check --connect`: what only the site's own CICS can show of the host program.
import { randomUUID } from 'node:crypto';
import { buildRequest, explain, type Reply, type Request } from '../../../codecs/cicsweb/index.js';
import { wallTime } from '../../core/env.js';
import { GatewayError } from '../../core/errors.js';
import type { Link } from '../../core/link.js';
import type { RunOptions } from '../../core/shipping.js';
import type { WebChannel } from './session.js';

const TEST_ABEND = 'LU6T';
const HOUR_SECONDS = 3600;

function failed(what: string, why: string): GatewayError {
  return new GatewayError('host', `${what}: ${why}`);
}

/** It changes nothing but the file of request ids. Resolves with what it has shown. */
export async function selfTest(link: Link, options: RunOptions): Promise<string> {
  const ask = async (request: Request): Promise<Reply> => {
    const channel = (await link.allocate(options)) as WebChannel;
    return channel.exchange({ body: buildRequest(request) }, options).finally(() => channel.release());
  };

  const test = await ask({ commands: [{ command: 'self-test' }] });
  const faults = test.status === 'committed' ? (test.results[0]?.faults ?? []) : [explain(test)];
  if (faults.length > 0) throw failed("the host program's own test", faults.join('; '));

  const abend = await ask({ commands: [{ command: 'self-test', abend: true }] });
  if (abend.status !== 'backed-out' || abend.failure?.abcode !== TEST_ABEND)
    throw failed(`the abend ${TEST_ABEND} was not trapped`, explain(abend));

  const withId = { commands: [], id: { value: randomUUID(), sentAt: wallTime(options.clock), age: 0 } };
  const replies = await Promise.all([ask(withId), ask(withId)]);
  const refused = replies.find(({ status }) => status !== 'committed');
  if (refused) throw failed('a request with an id', explain(refused));
  if (replies.every(({ replayed }) => !replayed)) throw failed('two requests with one id', 'both ran');

  const hours = Math.floor(test.keepSeconds / HOUR_SECONDS);
  return `${test.applid} rolls back, traps an abend, runs an id once, and keeps ids for ${hours} hours`;
}
