import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import type { IncomingHttpHeaders } from 'node:http';
import { GatewayError } from '../../core/errors.js';
import { packageFile } from '../../core/package.js';
import { tokenOf } from '../credentials.js';
import { route, type Answer, type Call, type Route } from '../route.js';
import type { SignIns } from '../sign-ins.js';

const HEADERS = ['host', 'origin', 'cookie', 'authorization', 'x-api-key'];

export function signInHeaders(call: Call): IncomingHttpHeaders {
  return Object.fromEntries(HEADERS.map((name) => [name, call.header(name)]));
}

let template: string | undefined;

/** Nothing else can be loaded without a credential, so the page has its style and its script inside. */
export function signInPage({ kind, message }: GatewayError): Pick<Answer, 'headers' | 'text'> {
  const page = (template ??= readFileSync(packageFile('assets/console/sign-in.html'), 'utf8'));
  const allowed = (tag: string): string => {
    const [, content = ''] = new RegExp(`<${tag}>(.*)</${tag}>`, 's').exec(page) ?? [];
    return `${tag}-src 'sha256-${createHash('sha256').update(content).digest('base64')}'`;
  };
  const why = kind === 'forbidden' ? message.replace(/[&<>]/g, (sign) => `&#${sign.charCodeAt(0)};`) : '';
  return {
    headers: {
      'content-type': 'text/html; charset=utf-8',
      'content-security-policy': `default-src 'none'; ${allowed('script')}; ${allowed('style')}; connect-src 'self'; img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'`,
      'cache-control': 'no-store',
    },
    text: page.replace('{why}', () => why),
  };
}

/** Only the console's own pages use these, so the OpenAPI document leaves them out. */
export function signInRoutes(signIns: SignIns): Route[] {
  const common = {
    path: '/console/sign-in',
    tag: 'Pages',
    access: 'viewer',
    answers: { 204: null },
  } as const;
  const withCookie = (cookie: string): Answer => ({ status: 204, headers: { 'set-cookie': cookie } });
  return [
    route({
      ...common,
      method: 'post',
      summary: 'Sign in',
      handle(call) {
        const headers = signInHeaders(call);
        const token = tokenOf(headers);
        if (token === undefined)
          throw new GatewayError('unauthenticated', 'sign in with an API key or a token');
        return withCookie(signIns.begin(headers, call.caller.id, token));
      },
    }),
    route({
      ...common,
      method: 'delete',
      summary: 'Sign out',
      unmetered: true,
      handle: (call) => withCookie(signIns.end(signInHeaders(call))),
    }),
  ];
}
