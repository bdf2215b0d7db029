/** JSON over HTTP. Each call gives the body of the answer, and throws unless that is a success. */
export function client(url) {
  async function request(method, route, body, key) {
    const headers = { 'content-type': 'application/json', ...(key && { 'idempotency-key': key }) };
    const answer = await fetch(url + route, { method, headers, body: body && JSON.stringify(body) });
    const text = await answer.text();
    if (!answer.ok) throw new Error(`${method} ${route}: ${answer.status} ${text}`);
    return text ? JSON.parse(text) : undefined;
  }
  return {
    get: (route) => request('GET', route),
    post: (route, body = {}, key = undefined) => request('POST', route, body, key),
  };
}
