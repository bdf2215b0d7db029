import { beginsWithPreface, ProofMask } from '../../../codecs/mro/index.js';
import type { Wire } from '../../trace/description.js';
import { MroDecoder } from './decoder.js';

export const mroWire: Wire = {
  title: 'MRO',
  ports: [8063],
  mask(sink) {
    const mask = new ProofMask();
    return (bytes) => sink(mask.apply(bytes));
  },
  recognises: beginsWithPreface,
  decoders: (options) => () => new MroDecoder(options),
};
