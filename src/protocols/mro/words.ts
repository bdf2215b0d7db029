// What an MRO frame holds, in words.
import type { Header } from '../../../codecs/fmh/index.js';
import { type Frame } from '../../../codecs/mro/index.js';
import { labelOf } from '../private-starts/format.js';
import { fields, printable, senseInWords, showData, type DecodeOptions } from '../../trace/description.js';
import { describeHeader } from '../../trace/lu61-words.js';

function headerInWords(header: Header): string {
  const label = labelOf([header]);
  return label ? `START LABEL ${fields({ ...label })}` : describeHeader(header);
}

export function frameDetails(frame: Frame, options: DecodeOptions): string[] {
  switch (frame.type) {
    case 'hello': {
      const { type, nonce, ...facts } = frame;
      return [fields(facts)];
    }
    case 'bye':
      return [printable(frame.reason)];
    case 'error':
      return [
        `sense ${senseInWords(frame.sense)}`,
        ...(frame.text ? [`text, ${showData(frame.text, options)}`] : []),
      ];
    case 'data':
      return [
        ...frame.headers.map(headerInWords),
        ...frame.records.map((record) => `record, ${showData(record, options)}`),
        ...(frame.uow === undefined ? [] : [fields({ uow: frame.uow })]),
      ];
    default:
      return [];
  }
}
