import type { IncomingMessage } from 'node:http';
import { context, SpanKind, trace, type Span } from '@opentelemetry/api';
import { toGatewayError } from '../core/errors.js';
import { endSpan, parentIn, tracer } from '../telemetry/spans.js';
import { problem } from './problem.js';
import type { Answer, Call, Route } from './route.js';

async function answerIn(span: Span, handle: () => Answer | Promise<Answer>): Promise<Answer> {
  try {
    const answer = await handle();
    endSpan(span.setAttribute('http.response.status_code', answer.status));
    return answer;
  } catch (thrown) {
    const error = toGatewayError(thrown);
    const { status } = problem(error);
    endSpan(span.setAttribute('http.response.status_code', status), status >= 500 ? error : undefined);
    throw error;
  }
}

/** Handles a request, within a span if it is an application's and a tracer is registered. */
export function handleTraced(
  route: Route,
  call: Call,
  { method, headers, url = '', socket }: IncomingMessage,
  id: string,
): Answer | Promise<Answer> {
  const tracing = tracer();
  if (
    !tracing ||
    route.access === 'operator' ||
    route.access === 'viewer' ||
    !(route.service ?? route.path.startsWith('/v1/'))
  )
    return route.handle(call);
  // With HTTP instrumentation, the server's span is there already and has read `traceparent`.
  const instrumented = trace.getActiveSpan() !== undefined;
  const options = {
    kind: instrumented ? SpanKind.INTERNAL : SpanKind.SERVER,
    attributes: {
      'http.request.method': method,
      'http.route': route.path,
      'url.path': url.replace(/\?.*/s, ''),
      'url.scheme': 'encrypted' in socket ? 'https' : 'http',
      'lu61.request.id': id,
    },
  };
  const parent = instrumented ? context.active() : parentIn(headers);
  return tracing.startActiveSpan(`${method} ${route.path}`, options, parent, (span) =>
    answerIn(span, () => route.handle(call)),
  );
}
