import { dialectOf, PasswordMask } from '../../../codecs/imsconnect/index.js';
import type { Wire } from '../../trace/description.js';
import { ImsConnectDecoder } from './decoder.js';

export const imsconnectWire: Wire = {
  title: 'IMS Connect',
  ports: [9999],
  mask(sink, fromClient) {
    const mask = new PasswordMask();
    return fromClient ? (bytes) => sink(mask.apply(bytes)) : sink;
  },
  recognises: (first) => dialectOf(first) !== undefined,
  decoders: (options) => () => new ImsConnectDecoder(options),
};
