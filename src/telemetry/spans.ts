// OpenTelemetry spans. They hold names and outcomes, never message data or the text of an error.
import {
  context,
  propagation,
  ROOT_CONTEXT,
  SpanKind,
  SpanStatusCode,
  trace,
  type Attributes,
  type Context,
  type ProxyTracerProvider,
  type Span,
  type Tracer,
} from '@opentelemetry/api';
import { toGatewayError, type GatewayError } from '../core/errors.js';
import { version } from '../core/package.js';

/** Trace context as headers would hold it. */
export type Carrier = Record<string, string>;
type Failure = Partial<Pick<GatewayError, 'kind' | 'outcome' | 'condition' | 'sense'>>;

/** Undefined unless an SDK is registered, so that without one not even a span's name is built. */
export function tracer(): Tracer | undefined {
  return (trace.getTracerProvider() as ProxyTracerProvider).getDelegateTracer('lu61-gateway', version);
}

export function parentIn(carrier: object | undefined): Context {
  return carrier ? propagation.extract(ROOT_CONTEXT, carrier) : context.active();
}

export function endSpan(span: Span, failure?: Failure): void {
  if (failure) {
    const { kind, outcome, condition, sense } = failure;
    span.setAttributes({
      'error.type': condition ?? kind ?? '_OTHER',
      'lu61.outcome': outcome,
      'lu61.sense': sense,
    });
    span.setStatus({ code: SpanStatusCode.ERROR });
  }
  span.end();
}

/** The span of accepting a start. Its context is stored with the start, which is how it outlasts the process. */
export function traceStart<
  Options extends { trace?: Carrier; service?: string },
  Result extends { id: string },
>(options: Options, accept: (options: Options) => Promise<Result>): Promise<Result> {
  const attributes = { 'lu61.service': options.service };
  const parent = parentIn(options.trace);
  const span = tracer()?.startSpan('start', { kind: SpanKind.PRODUCER, attributes }, parent);
  if (!span) return accept(options);
  const carrier: Carrier = {};
  propagation.inject(trace.setSpan(parent, span), carrier);
  const accepting = accept({ ...options, trace: carrier });
  accepting.then(
    ({ id }) => endSpan(span.setAttribute('lu61.start.id', id)),
    (error: unknown) => endSpan(span, toGatewayError(error)),
  );
  return accepting;
}

interface Step {
  name: string;
  kind: SpanKind;
  startTime: Date;
  attributes: Attributes;
  failure?: Failure;
}

/** A later step of a start, made once it is over: the process that began it may be gone. */
export function traceStep(carrier: Carrier, { name, failure, ...options }: Step): void {
  const span = tracer()?.startSpan(name, options, parentIn(carrier));
  if (span) endSpan(span, failure);
}
