// Loaded with --import, as docs/operate/operations.md describes. Each span becomes a line of SPAN_FILE as it ends.
import { appendFileSync } from 'node:fs';
import { NodeTracerProvider, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-node';

const exporter = {
  export(spans, done) {
    for (const span of spans) {
      const { name, kind, attributes, status, parentSpanContext } = span;
      const line = {
        ...span.spanContext(),
        parent: parentSpanContext?.spanId,
        name,
        kind,
        attributes,
        status,
      };
      appendFileSync(process.env.SPAN_FILE, `${JSON.stringify(line)}\n`);
    }
    done({ code: 0 });
  },
  shutdown: () => Promise.resolve(),
};

new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }).register();
