/** Longer than any action waits for work in progress by default. */
const PATIENCE_MS = { GET: 10_000, other: 120_000 };

/** The answer's JSON. The browser adds the credential that it asked for when the page was opened. */
export async function ask(method, path, body) {
  // A page that was opened with a credential in its address may not fetch by a relative one.
  const response = await fetch(location.origin + path, {
    method,
    cache: 'no-store',
    headers: body && { 'content-type': 'application/json' },
    body: body && JSON.stringify(body),
    signal: AbortSignal.timeout(PATIENCE_MS[method] ?? PATIENCE_MS.other),
  }).catch((cause) => {
    const doubt = method === 'GET' ? '' : ', so this may or may not have happened';
    throw new Error(`The gateway does not answer${doubt}`, { cause });
  });
  const json = response.headers.get('content-type')?.includes('json') ? await response.json() : undefined;
  if (response.ok) return json;
  if (response.status === 401)
    throw new Error('Your credential is no longer valid. Reload the page to sign in');
  throw Object.assign(new Error(json?.detail ?? `The gateway answered ${response.status}`), {
    status: response.status,
  });
}

export const get = (path) => ask('GET', path);
