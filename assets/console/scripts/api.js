/** Longer than any action waits for work in progress by default. */
const PATIENCE_MS = { GET: 10_000, other: 120_000 };
/** A request over the rate limit has done nothing, so it is sent again this often if the wait is short. */
const RETRIES = 4;
const LONGEST_WAIT_MS = 2000;

function send(method, path, body) {
  // A page that was opened with a credential in its address may not fetch by a relative one.
  return fetch(location.origin + path, {
    method,
    cache: 'no-store',
    headers: body && { 'content-type': 'application/json' },
    body: body && JSON.stringify(body),
    signal: AbortSignal.timeout(PATIENCE_MS[method] ?? PATIENCE_MS.other),
  }).catch((cause) => {
    const doubt = method === 'GET' ? '' : ', so this may or may not have happened';
    throw new Error(`The gateway does not answer${doubt}`, { cause });
  });
}

/** The answer's JSON. The browser adds the cookie of its sign-in. */
export async function ask(method, path, body, retries = RETRIES) {
  const response = await send(method, path, body);
  const { status } = response;
  const json = response.headers.get('content-type')?.includes('json') ? await response.json() : undefined;
  if (response.ok) return json;
  if (status === 429 && retries > 0 && json?.retryAfter <= LONGEST_WAIT_MS) {
    await new Promise((resolve) => setTimeout(resolve, json.retryAfter));
    return ask(method, path, body, retries - 1);
  }
  const words = status === 401 ? 'You are no longer signed in' : json?.detail;
  throw Object.assign(new Error(words ?? `The gateway answered ${status}`), { status });
}

export const get = (path) => ask('GET', path);
