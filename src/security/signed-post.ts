// Posts JSON to a user's URL, signed as the Standard Webhooks specification says.
import { createHmac } from 'node:crypto';

export const BASE64_SECRET = 'whsec_';

interface Post {
  id: string;
  body: string;
  /** When it is signed, in milliseconds since 1970. */
  now: number;
  headers?: Record<string, string>;
}

function signatureHeaders(secret: string, { id, body, now }: Post): Record<string, string> {
  const key = secret.startsWith(BASE64_SECRET)
    ? Buffer.from(secret.slice(BASE64_SECRET.length), 'base64')
    : secret;
  const seconds = Math.floor(now / 1000);
  const signature = createHmac('sha256', key).update(`${id}.${seconds}.${body}`).digest('base64');
  return { 'webhook-id': id, 'webhook-timestamp': String(seconds), 'webhook-signature': `v1,${signature}` };
}

/** Without a secret it goes unsigned. A redirection is an answer like any other, and is not followed. */
export function signedPost(
  { url, timeout }: { url: string; timeout: number },
  secret: string | undefined,
  post: Post,
): Promise<Response> {
  return fetch(url, {
    method: 'POST',
    headers: {
      'content-type': 'application/json',
      ...post.headers,
      ...(secret && signatureHeaders(secret, post)),
    },
    body: post.body,
    redirect: 'manual',
    signal: AbortSignal.timeout(timeout),
  });
}
