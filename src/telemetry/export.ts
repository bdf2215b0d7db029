// Sends spans to a collector, as OpenTelemetry's standard environment variables say. Without them no SDK is loaded.
import { messageOf } from '../core/errors.js';
import type { Logger } from '../core/logger.js';
import { version } from '../core/package.js';
import { tracer } from './spans.js';

const EXPORTERS = new Map([
  ['http/protobuf', async () => (await import('@opentelemetry/exporter-trace-otlp-proto')).OTLPTraceExporter],
  ['http/json', async () => (await import('@opentelemetry/exporter-trace-otlp-http')).OTLPTraceExporter],
]);

const variable = (name: string): string | undefined => process.env[name]?.trim().toLowerCase() || undefined;

const otlpVariable = (name: string): string | undefined =>
  variable(`OTEL_EXPORTER_OTLP_TRACES_${name}`) ?? variable(`OTEL_EXPORTER_OTLP_${name}`);

/** Returns the function that sends the last spans. An SDK that the process has registered itself is left in charge. */
export async function exportSpans(logger: Logger): Promise<(() => Promise<void>) | undefined> {
  const wanted = variable('OTEL_TRACES_EXPORTER') ?? (otlpVariable('ENDPOINT') ? 'otlp' : 'none');
  if (wanted === 'none' || variable('OTEL_SDK_DISABLED') === 'true' || tracer()) return undefined;
  const protocol = otlpVariable('PROTOCOL') ?? 'http/protobuf';
  const Exporter = wanted.split(/\s*,\s*/).includes('otlp') && (await EXPORTERS.get(protocol)?.());
  if (!Exporter) {
    const why =
      'no spans are exported: the exporter must be otlp, and its protocol http/protobuf or http/json';
    logger.warn({ exporter: wanted, protocol }, why);
    return undefined;
  }
  const { setGlobalErrorHandler } = await import('@opentelemetry/core');
  const { defaultResource, detectResources, envDetector, resourceFromAttributes } =
    await import('@opentelemetry/resources');
  const { BatchSpanProcessor, NodeTracerProvider } = await import('@opentelemetry/sdk-trace-node');
  const report = (error: unknown): void =>
    logger.warn({ error: messageOf(error) }, 'spans were not exported');
  setGlobalErrorHandler(report);
  const provider = new NodeTracerProvider({
    resource: defaultResource()
      .merge(resourceFromAttributes({ 'service.name': 'lu61-gateway', 'service.version': version }))
      .merge(detectResources({ detectors: [envDetector] })),
    spanProcessors: [new BatchSpanProcessor(new Exporter())],
  });
  provider.register();
  return () => provider.shutdown().catch(report);
}
