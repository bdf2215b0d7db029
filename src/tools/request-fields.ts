// Lets canned replies match a request by field, with the copybooks of the services that send it.
import { CodecError } from '../../codecs/errors.js';
import { ABSENT } from '../services/mapping/message.js';
import type { Service, Target } from '../services/service.js';
import type { CannedInput, FieldTests } from '../simulator/programs/matching.js';

/** The records as the service's mapping made them for a first step. */
function recordsOf(input: CannedInput, { settings }: Service, { system }: Target): readonly Buffer[] {
  if ('get' in input) {
    return Object.entries(settings.containers ?? {})
      .filter(([, { request }]) => request !== undefined)
      .map(([name]) => input.get(name)?.data ?? ABSENT);
  }
  if (!system.rules.queuesMessages) return input;
  // IMS's later steps have no transaction code.
  const [first = Buffer.alloc(0), ...rest] = input;
  const code = system.page.encode(settings.transaction ?? '');
  if (first.subarray(0, code.length).equals(code)) return input;
  return [Buffer.concat([code, system.page.encode(' '), first]), ...rest];
}

/** `load` is called only if a reply matches by field. */
export function requestFieldTests(load: () => readonly Service[]): FieldTests {
  let services: readonly Service[] | undefined;
  return (destination, field, value, page) => {
    const all = (services ??= load())
      .filter(({ settings }) =>
        'program' in destination
          ? settings.program === destination.program
          : settings.transaction === destination.transaction,
      )
      .flatMap((service) => service.targets.map((target) => ({ service, target })));
    // A value that only another code page can hold is no fault: it never matches in this one.
    let refusal: CodecError | undefined;
    let isKnown = false;
    const tests: ((input: CannedInput) => boolean)[] = [];
    for (const { service, target } of all) {
      try {
        const test = target.mapping.requestTest(field, value);
        if (test && target.system.page === page)
          tests.push((input) => test(recordsOf(input, service, target)));
        isKnown ||= test !== undefined;
      } catch (error) {
        if (!(error instanceof CodecError)) throw error;
        refusal ??= error;
      }
    }
    if (refusal && !isKnown) throw refusal;
    return isKnown ? (input) => tests.some((test) => test(input)) : undefined;
  };
}
