import {
  buildMessage,
  CONTROL_HEADER,
  MESSAGE,
  MessageReader,
  SHORT_HEADER,
  VERSION,
} from '../../../codecs/dlsw/index.js';
import { CodecError } from '../../../codecs/errors.js';
import type { ByteSink } from '../../core/env.js';
import { AttachMask } from '../../trace/attach-mask.js';
import type { Wire } from '../../trace/description.js';
import { Circuits, DlswDecoder } from './decoder.js';

/** Hands on one message at a time, which also gives each its own packet. */
function mask(sink: ByteSink): ByteSink {
  const reader = new MessageReader();
  const attaches = new AttachMask();
  let unreadable = false;
  return (chunk) => {
    if (unreadable) return;
    let at = -reader.held;
    try {
      reader.push(chunk, (message) => {
        const bytes = buildMessage(message);
        const frame = bytes.subarray(bytes.length - message.data.length);
        if (message.type === MESSAGE.infoframe) attaches.apply(message.correlator, frame);
        at += bytes.length;
        sink(bytes);
      });
    } catch (error) {
      if (!(error instanceof CodecError)) throw error;
      // From here on a password could be anywhere. The header that lied is enough to show the fault.
      unreadable = true;
      sink(chunk.subarray(Math.max(0, at), Math.max(0, at + SHORT_HEADER)));
    }
  };
}

export const dlswWire: Wire = {
  title: 'DLSw',
  ports: [2065, 2067],
  mask,
  recognises: (first) => first[0] === VERSION && first[1] === CONTROL_HEADER && first[16] === 0x42,
  decoders(options) {
    const circuits = new Circuits(options);
    return () => new DlswDecoder(circuits);
  },
};
