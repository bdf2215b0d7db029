import { SpanKind, type Span } from '@opentelemetry/api';
import type { StartGroup, Start, State } from '../../queues/start-record.js';
import type { CalloutResult } from '../core/callout.js';
import { toGatewayError, type GatewayError } from '../core/errors.js';
import { Counters, type AttachResult, type CallCounts, type StartEvent } from './counters.js';
import { endSpan, tracer, traceStep } from './spans.js';

interface StoredReply {
  id: string;
  sysid: string;
  startId: string | null;
  error?: Pick<GatewayError, 'outcome' | 'condition' | 'sense'>;
  trace?: Start['trace'];
}

/** One synchronous call to one system, its wait for a session included. */
class WatchedCall {
  readonly #began = performance.now();

  constructor(
    private readonly counts: CallCounts,
    private readonly span?: Span,
  ) {}

  /** Its span, as a W3C header names it to the host. */
  get traceparent(): string | undefined {
    const context = this.span?.spanContext();
    return context && `00-${context.traceId}-${context.spanId}-0${context.traceFlags & 1}`;
  }

  succeeded(): void {
    this.counts.add('ok', performance.now() - this.#began);
    this.span?.end();
  }

  failed(thrown: unknown): void {
    const error = toGatewayError(thrown);
    this.counts.add(error.outcome, performance.now() - this.#began);
    if (this.span) endSpan(this.span, error);
  }
}

/** An exchange is a `whole` command, such as CONVERSE or SEND CONFIRM, or the first `receive` after a `send`. */
export type ExchangeWatcher = (
  step: 'send' | 'receive' | 'whole',
  result: Promise<{ error?: GatewayError }>,
) => void;

const EVENTS: Partial<Record<State['stage']['status'], StartEvent>> = {
  delivered: 'delivered',
  queued: 'retried',
  failed: 'failed',
  sending: 'indoubt',
};

/** Hears what the gateway does, and turns it into counts and spans. */
export class Monitor {
  readonly counters = new Counters();

  call(system: string, service = ''): WatchedCall {
    const span = tracer()?.startSpan(`call ${system}`, {
      kind: SpanKind.CLIENT,
      attributes: { 'lu61.system': system, 'lu61.service': service || undefined },
    });
    return new WatchedCall(this.counters.calls.at(service, system), span);
  }

  /** Hears the commands of one conversation that a caller holds, and counts its exchanges as raw calls. */
  exchanges(system: string): ExchangeWatcher {
    const counts = this.counters.calls.at('', system);
    let unanswered = false;
    return (step, result) => {
      if (step === 'receive' && !unanswered) return;
      const began = performance.now();
      const ended = (error?: GatewayError): void => {
        // The gateway itself has refused the command, and the conversation is as it was.
        if (error?.kind === 'bad-input' || error?.kind === 'conflict') return;
        unanswered = step === 'send' && !error;
        if (!unanswered) counts.add(error?.outcome ?? 'ok', performance.now() - began);
      };
      result.then(
        ({ error }) => ended(error),
        (thrown: unknown) => ended(toGatewayError(thrown)),
      );
    };
  }

  /** A conversation that a partner began has ended. */
  attached(system: string, program: string, result: AttachResult): void {
    this.counters.attaches.at(program, system)[result]++;
  }

  /** A host program waits for a back end. */
  callout(system: string, program: string): { ended(result: CalloutResult): void } {
    const counts = this.counters.callouts.at(program, system);
    const span = tracer()?.startSpan(`callout ${program}`, {
      kind: SpanKind.SERVER,
      attributes: { 'lu61.system': system },
      root: true,
    });
    counts.active++;
    return {
      ended(result) {
        counts.active--;
        counts.results[result]++;
        if (span) endSpan(span.setAttribute('lu61.result', result), result === 'ok' ? undefined : {});
      },
    };
  }

  /** The start is stored. */
  accepted({ service = '', sysid }: Start): void {
    this.counters.starts.at(service, sysid).accepted++;
  }

  /** An attempt to deliver these starts has left them in this state. */
  attempted({ messages }: StartGroup, { stage, attempts, error }: State): void {
    const event = EVENTS[stage.status];
    if (!event) return;
    for (const { start } of messages) {
      const { id, sysid, service = '', trace, acceptedAt } = start;
      this.counters.starts.at(service, sysid)[event]++;
      if (!trace) continue;
      traceStep(trace, {
        name: `deliver ${sysid}`,
        kind: SpanKind.CLIENT,
        startTime: new Date(acceptedAt),
        attributes: {
          'lu61.system': sysid,
          'lu61.start.id': id,
          'lu61.attempt': attempts,
          'lu61.result': event,
        },
        failure: event === 'delivered' ? undefined : (error ?? { outcome: 'not-sent' }),
      });
    }
  }

  /** The reply is in its queue. */
  replied({ id, sysid, startId, error, trace }: StoredReply, queue: string, arrivedAt: number): void {
    this.counters.replies.at(sysid, error ? 'error' : 'ok').count++;
    if (!trace) return;
    traceStep(trace, {
      name: `reply ${sysid}`,
      kind: SpanKind.CONSUMER,
      startTime: new Date(arrivedAt),
      attributes: {
        'lu61.system': sysid,
        'lu61.start.id': startId ?? undefined,
        'messaging.destination.name': queue,
        'messaging.message.id': id,
      },
      failure: error,
    });
  }
}
