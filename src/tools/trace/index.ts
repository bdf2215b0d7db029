import { CaptureReader } from '../../../codecs/pcap/index.js';
import type { DecodeOptions } from '../../trace/description.js';
import { Tracer, type TraceEvent } from './tracer.js';

export { formatEvent, formatJson } from './format.js';
export { TRAFFIC_TITLES } from './tracer.js';
export { Tracer, type TraceEvent };

/** The messages of a pcap or pcapng file. A damaged file throws, after all that came before the damage. */
export async function* traceCapture(
  chunks: AsyncIterable<Buffer> | Iterable<Buffer>,
  options: DecodeOptions,
): AsyncGenerator<TraceEvent> {
  const reader = new CaptureReader();
  const tracer = new Tracer(options);
  for await (const chunk of chunks) {
    for (const packet of reader.push(chunk)) yield* tracer.push(packet);
  }
  yield* tracer.end();
  reader.end();
}
