// Routes are data, so that dispatch, validation, authorisation and OpenAPI all come from one definition.
import type { Readable } from 'node:stream';
import type { z } from 'zod';
import type { Caller, Scope } from '../core/caller.js';
import type { GatewayError } from '../core/errors.js';
import type { Origin } from '../core/shipping.js';
import type { SentKey } from '../messaging/sent-key.js';
import type { Method } from '../services/routes/template.js';

export interface Call<Body = unknown, Query = unknown> {
  /** Its `X-Request-Id`. */
  id: string;
  caller: Caller;
  /** A `{name}` of the path. */
  param(name: string): string;
  header(name: string): string | undefined;
  /** Its `Idempotency-Key`. */
  key?: SentKey;
  /** What follows the question mark. */
  search: string;
  query: Query;
  body: Body;
  /** The body as it came. */
  text: string;
  /** Calls back if the caller hangs up before it has its answer. */
  onHangUp(handle: () => void): void;
}

export interface Answer {
  status: number;
  headers?: Readonly<Record<string, string>>;
  body?: unknown;
  /** In place of `body`: JSON that is already text, or what the `content-type` header says. */
  text?: string;
  /** In place of `body`, for what is too large to hold in memory. */
  stream?: Readable;
  /** More for the request's line in the audit log. */
  audit?: object;
}

export interface Route<Body = unknown, Query = unknown> {
  method: Method;
  /** As in OpenAPI: `/v1/starts/{id}`. */
  path: string;
  /** The service whose own route it is. */
  service?: string;
  tag: string;
  summary: string;
  /**
   * `anyone` needs no credential. With `caller` any valid one gets in, and the gateway checks the scopes
   * that the request turns out to need.
   */
  access: 'anyone' | 'caller' | Scope;
  /** A file of a page. One page has dozens, so they do not count against a rate limit. */
  unmetered?: boolean;
  /** For a browser that is not let in: a page, in place of the problem and the browser's own prompt. */
  refusalPage?(error: GatewayError): Pick<Answer, 'headers' | 'text'>;
  /** Refuses, before its body is read, a caller whom no body could let in. */
  admit?(caller: Caller, param: Call['param']): void;
  /** An empty body counts as `{}`. */
  body?: z.ZodType<Body>;
  /** In place of `body`, and only for OpenAPI: what a handler that reads `text` itself takes. */
  unparsedBody?: z.ZodType;
  query?: z.ZodType<Query>;
  /** Request headers that it honours, each with a description. */
  headers?: Readonly<Record<string, string>>;
  /** The headers that a service's fields are filled from, which go with a forwarded request. */
  moreHeaders?(call: Call): readonly string[];
  /** What it answers by status, problems aside. A string is the media type of text; `null` is no body. */
  answers: Readonly<Record<number, z.ZodType | string | null>>;
  /** What the audit log says was asked, whether or not it was done. Never message data. */
  audit?(call: Call<Body, Query>): object;
  handle(call: Call<Body, Query>): Answer | Promise<Answer>;
}

/** Types the handler from the schemas. */
export function route<Body, Query>(definition: Route<Body, Query>): Route {
  return definition;
}

export const IDEMPOTENCY_HEADER = { 'Idempotency-Key': 'A repeat with the same key gets the first answer' };

const TRACEPARENT = /^[0-9a-f]{2}-[0-9a-f]{32}-[0-9a-f]{16}-[0-9a-f]{2}$/;

/** W3C Trace Context has a malformed `traceparent` ignored. */
export function originOf(call: Call): Origin {
  const given = call.header('traceparent');
  return {
    requestId: call.id || undefined,
    traceparent: given && TRACEPARENT.test(given) ? given : undefined,
  };
}
