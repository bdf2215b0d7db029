// IRM_TIMER: how long IMS Connect waits for IMS, in one byte.

export const TIMER = { default: 0x00, shortest: 0x01, noWait: 0xe9, forever: 0xff } as const;

const SCALES = [
  { first: 0x01, last: 0x19, from: 10, step: 10 },
  { first: 0x1a, last: 0x27, from: 300, step: 50 },
  { first: 0x28, last: 0x63, from: 1000, step: 1000 },
  { first: 0x63, last: 0x9e, from: 60_000, step: 60_000 },
];

/** The shortest timer that lasts at least this long. Beyond an hour there is only "for ever". */
export function timerCode(milliseconds: number): number {
  for (const { first, last, from, step } of SCALES) {
    const code = first + Math.max(0, Math.ceil((milliseconds - from) / step));
    if (code <= last) return code;
  }
  return TIMER.forever;
}

/** Undefined where the host decides: the default, "no wait" and invalid codes. */
export function timerMilliseconds(code: number): number | undefined {
  if (code === TIMER.forever) return Infinity;
  const scale = SCALES.find(({ first, last }) => code >= first && code <= last);
  return scale && scale.from + (code - scale.first) * scale.step;
}
