import { isTimeout, type Reply, type RequestFields } from '../../../codecs/imsconnect/index.js';
import type { Attempt } from '../../net/sign-on/index.js';
import type { Connection } from './connection.js';
import { isSignOnRefusal, statusError } from './failures.js';
import { signed } from './requests.js';
import type { ImsConnectSettings } from './settings.js';

/** Calls wait while a reader tries the password, so that must be over soon. */
export const TRIAL_WAIT_MS = 20;
/** Long, since each attempt is a security violation in the host's log. */
export const NOT_AUTHORISED_PAUSE_MS = 600_000;

/** Sends a request that goes through no channel, and so must take its own turn while the password is in doubt. */
export async function askSignedOn(
  { signOn, users, system }: ImsConnectSettings,
  connection: Connection,
  build: (trial: boolean) => RequestFields,
): Promise<{ request: RequestFields; reply: Reply }> {
  const attempt = signOn && (await new Promise<Attempt>((send, fail) => signOn.inTurn('', send, fail)));
  const own = users?.own === undefined ? undefined : await users.sign(users.own);
  try {
    const request = build(attempt?.trial ?? false);
    if (own) signed(request, own);
    const reply = await connection.ask(request);
    const error = reply.kind === 'output' || isTimeout(reply) ? undefined : statusError(system, reply);
    if (!error) attempt?.accepted();
    else if (isSignOnRefusal(error) && own) users?.refused(own.user, error);
    else if (isSignOnRefusal(error)) attempt?.refused(error.message);
    return { request, reply };
  } finally {
    attempt?.abandoned();
  }
}
