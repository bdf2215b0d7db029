// A host's way of writing a date or a time, such as DDMMYY, and the ISO 8601 text that stands for it in JSON.
import { Refusal } from './faults.js';

export type DateKind = 'date' | 'time' | 'timestamp';

type Unit =
  'year' | 'yy' | 'century' | 'month' | 'day' | 'ordinal' | 'hour' | 'minute' | 'second' | 'fraction';
type Parts = Partial<Record<Unit, number>>;

/** Digits, or with no unit one character that stands as it is. */
interface Token {
  unit?: Unit;
  text: string;
}

const UNITS: Readonly<Record<string, Unit>> = {
  YYYY: 'year',
  CCYY: 'year',
  YY: 'yy',
  C: 'century',
  MM: 'month',
  DDD: 'ordinal',
  DD: 'day',
  HH: 'hour',
  MI: 'minute',
  SS: 'second',
};

const DB2: Readonly<Record<DateKind, string>> = {
  date: 'YYYY-MM-DD',
  time: 'HH.MM.SS',
  timestamp: 'YYYY-MM-DD-HH.MM.SS.NNNNNN',
};

/** The units of a whole form, in the order of `UNITS`. */
const DATE_UNITS = '(year|yy|yy century) (month day|ordinal)';
const TIME_UNITS = 'hour minute( second( fraction)?)?';
const WHOLE: Readonly<Record<DateKind, RegExp>> = {
  date: new RegExp(`^${DATE_UNITS}$`),
  time: new RegExp(`^${TIME_UNITS}$`),
  timestamp: new RegExp(`^${DATE_UNITS} ${TIME_UNITS}$`),
};
const ORDER: Unit[] = [...Object.values(UNITS), 'fraction'];

const ISO_DATE = '(?<year>\\d{4})-(?<month>\\d\\d)-(?<day>\\d\\d)';
const ISO_TIME = '(?<hour>\\d\\d):(?<minute>\\d\\d)(?::(?<second>\\d\\d)(?:\\.(?<fraction>\\d{1,12}))?)?';
const ISO_ZONE = '(?<zone>Z|[+-](?:[01]\\d|2[0-3]):[0-5]\\d)';

const DAY_MS = 86_400_000;

const padded = (value: number, width = 2): string => String(value).padStart(width, '0');

function tokensOf(form: string): Token[] {
  const tokens: Token[] = [];
  for (const [text] of form.toUpperCase().matchAll(/YYYY|CCYY|YY|C|MM|DDD|DD|HH|MI|SS|[NF]{1,12}|./g)) {
    let unit = /^[NF]/.test(text) ? 'fraction' : UNITS[text];
    if (unit === 'month' && tokens.findLast((token) => token.unit)?.unit === 'hour') unit = 'minute';
    if (!unit && !/[-0T ./:]/.test(text))
      throw new Error(`${form} is not made of YYYY, YY, C, MM, DD, DDD, HH, SS, N and separators`);
    tokens.push({ unit, text });
  }
  return tokens;
}

function minutesOf(zone: string): number {
  if (!/^[+-]/.test(zone)) return 0;
  return (zone.startsWith('-') ? -1 : 1) * (Number(zone.slice(1, 3)) * 60 + Number(zone.slice(4)));
}

/** Midnight in UTC, or nothing if the calendar has no such day. */
function dayOf({ year = 0, month = 1, day = 0, ordinal }: Parts): Date | undefined {
  const date = new Date(0);
  date.setUTCFullYear(year, month - 1, ordinal ?? day);
  const exists =
    date.getUTCFullYear() === year && (ordinal !== undefined || date.getUTCMonth() === month - 1);
  return exists && year > 0 ? date : undefined;
}

const isTime = ({ hour = 0, minute = 0, second = 0 }: Parts): boolean =>
  hour < 24 && minute < 60 && second < 60;

export class DateForm {
  readonly length: number;
  readonly hasSeparators: boolean;
  /** The form with every digit zero. */
  readonly zeros: string;
  /** Of the ISO text, for a schema. */
  readonly pattern: string;
  readonly sample: string;
  /** The first and last year that it can hold. */
  readonly years: [number, number];
  readonly #tokens: Token[];
  readonly #host: RegExp;
  readonly #iso: RegExp;
  readonly #units: Set<Unit | undefined>;
  readonly #places: number;
  readonly #zone: string;

  constructor(
    readonly kind: DateKind,
    form: string,
    { centuryWindow, zone = '' }: { centuryWindow?: number; zone?: string },
  ) {
    const tokens = (this.#tokens = tokensOf(form.toLowerCase() === 'db2' ? DB2[kind] : form));
    const units = tokens.flatMap(({ unit }) => unit ?? []);
    if (!WHOLE[kind].test(units.sort((a, b) => ORDER.indexOf(a) - ORDER.indexOf(b)).join(' ')))
      throw new Error(`${form} is not the form of a ${kind}, such as ${DB2[kind]}`);
    this.#units = new Set(units);
    const needsWindow = this.#units.has('yy') && !this.#units.has('century');
    if (needsWindow && centuryWindow === undefined)
      throw new Error(`${form} has no century: give centuryWindow, such as 1950 for the years 1950 to 2049`);
    if (!needsWindow && centuryWindow !== undefined) throw new Error(`${form} needs no centuryWindow`);
    if (zone && kind !== 'timestamp') throw new Error('zone is only for a timestamp');
    if (centuryWindow !== undefined) this.years = [centuryWindow, centuryWindow + 99];
    else this.years = this.#units.has('century') ? [1900, 2899] : [1, 9999];

    this.#zone = zone === 'UTC' ? 'Z' : zone;
    this.#places = tokens.find(({ unit }) => unit === 'fraction')?.text.length ?? 0;
    this.zeros = tokens.map(({ unit, text }) => (unit ? '0'.repeat(text.length) : text)).join('');
    this.length = this.zeros.length;
    this.hasSeparators = /[^0]/.test(this.zeros);
    const host = tokens.map(({ unit, text }) => (unit ? `(?<${unit}>\\d{${text.length}})` : `[${text}]`));
    this.#host = new RegExp(`^${host.join('')}$`);
    const iso = { date: ISO_DATE, time: ISO_TIME, timestamp: `${ISO_DATE}T${ISO_TIME}${zone && ISO_ZONE}` };
    this.#iso = new RegExp(`^${iso[kind]}$`);
    this.pattern = this.#iso.source.replace(/\?<\w+>/g, '');
    const year = Math.min(Math.max(2024, this.years[0]), this.years[1]);
    this.sample = this.#isoText(dayOf({ year, month: 1, day: 31 }), { hour: 13, minute: 45 });
  }

  toIso(text: string): string | Refusal {
    const parts = this.#parts(this.#host.exec(text));
    const { yy, century } = parts ?? {};
    if (parts && yy !== undefined) {
      const [first] = this.years;
      parts.year =
        century === undefined ? first + ((yy - (first % 100) + 100) % 100) : first + century * 100 + yy;
    }
    let day = parts && this.kind !== 'time' ? dayOf(parts) : undefined;
    // Db2 writes the end of a day as 24.00.00, and the end of time as that of 9999-12-31.
    if (parts?.hour === 24 && !parts.minute && !parts.second && !parts.fraction) {
      if (!day) return this.kind === 'time' ? '24:00:00' : this.#notValid();
      day = new Date(day.getTime() + DAY_MS);
      if (day.getUTCFullYear() > 9999) return new Refusal('is past the year 9999. List it under nulls');
      parts.hour = 0;
    }
    return parts && isTime(parts) && (day || this.kind === 'time')
      ? this.#isoText(day, parts)
      : this.#notValid();
  }

  fromIso(text: unknown): string | Refusal {
    const match = typeof text === 'string' ? this.#iso.exec(text) : null;
    const parts = this.#parts(match);
    let day = parts && this.kind !== 'time' ? dayOf(parts) : undefined;
    if (!parts || !isTime(parts) || (!day && this.kind !== 'time'))
      return new Refusal(`must be a ${this.kind} that exists, written as ${this.sample}`);
    const { fraction = '', zone } = match?.groups ?? {};
    if (/[^0]/.test(fraction.slice(this.#places)) || (parts.second && !this.#units.has('second')))
      return new Refusal(`is more precise than the field, which holds ${this.sample}`);
    parts.fraction = Number(fraction.padEnd(this.#places, '0').slice(0, this.#places));
    if (day && zone) {
      const minutes = (parts.hour ?? 0) * 60 + (parts.minute ?? 0) - minutesOf(zone) + minutesOf(this.#zone);
      day = new Date(day.getTime() + minutes * 60_000);
      Object.assign(parts, { hour: day.getUTCHours(), minute: day.getUTCMinutes() });
    }
    if (day) {
      const year = day.getUTCFullYear();
      const [first, last] = this.years;
      if (year < first || year > last) return new Refusal(`must be in the years ${first} to ${last}`);
      const newYear = dayOf({ year, day: 1 }) as Date;
      parts.year = year;
      parts.yy = year % 100;
      parts.century = Math.floor((year - first) / 100);
      parts.month = day.getUTCMonth() + 1;
      parts.day = day.getUTCDate();
      parts.ordinal = Math.floor((day.getTime() - newYear.getTime()) / DAY_MS) + 1;
    }
    return this.#tokens
      .map(({ unit, text }) => (unit ? padded(parts[unit] ?? 0, text.length) : text))
      .join('');
  }

  #notValid(): Refusal {
    return new Refusal(`is not a ${this.kind} in the form ${this.#tokens.map(({ text }) => text).join('')}`);
  }

  #parts(match: RegExpExecArray | null): Parts | undefined {
    if (!match?.groups) return undefined;
    const parts: Parts = {};
    for (const unit of ORDER) if (match.groups[unit] !== undefined) parts[unit] = Number(match.groups[unit]);
    return parts;
  }

  #isoText(day: Date | undefined, { hour = 0, minute = 0, second = 0, fraction = 0 }: Parts): string {
    const date = day?.toISOString().slice(0, 10) ?? '';
    if (this.kind === 'date') return date;
    const places = this.#places > 0 ? `.${padded(fraction, this.#places)}` : '';
    const time = `${padded(hour)}:${padded(minute)}:${padded(second)}${places}`;
    return this.kind === 'time' ? time : `${date}T${time}${this.#zone}`;
  }
}
