// Puts the environment's values in place of `{env: NAME}`, and stand-ins in place of what a check must do without.
import { createHash } from 'node:crypto';
import { devNull } from 'node:os';
import type { GatewayError } from '../core/errors.js';
import { isSection, referenceIn, type Place } from './schema-places.js';
import { pathText, type Fault } from './validate.js';

export interface Omissions {
  /** Reads no secret and no PEM file, and lets a variable be unset. Such a configuration is never run. */
  withoutSecrets?: boolean;
  /** The sections whose variables must be set all the same. */
  needs?: readonly string[];
}

const PEM_FILE = /\.tls\.(ca|cert|key|clientCa)$/;
const REDIS_URL = 'redis://127.0.0.1';

/** The environment has only text, so the setting says whether 00101 is a number. */
function typed(text: string, place: Place): unknown {
  if (place.takers(text) > 0) return text;
  const word = text.trim().toLowerCase();
  if (place.takes('number', 'literal') && /^-?\d+(\.\d+)?$/.test(word)) return Number(word);
  return place.takes('boolean', 'literal') && ['true', 'false'].includes(word) ? word === 'true' : text;
}

function isLegacy(kind: unknown): boolean {
  return /^legacy\s*$/i.test(String(isSection(kind) ? process.env[String(kind.env)] : kind));
}

/** Different for each key, since two callers cannot have one API key, or two PUs one IDNUM. */
function standIn(place: Place, section?: Record<string, unknown>): unknown {
  const key = pathText(place.path);
  const hex = createHash('sha256').update(key).digest('hex').toUpperCase();
  if (/^redis(\.url)?$/.test(key)) return REDIS_URL;
  if (key.endsWith('.passticket.key') && isLegacy(section?.kind)) return hex.slice(0, 16);
  if (key.endsWith('.secret')) return `whsec_${hex}`;
  if (place.isSecret) return /password$/i.test(key) ? hex.slice(0, 8) : hex;
  const texts = [5, 64, 12, 3, 2].map((length) => hex.slice(0, length));
  const others = [`${hex.slice(0, 8)}.invalid:2065`, 'https://unset.invalid', `NET.P${texts[0]}`, 1000, 1];
  const candidates = [...texts, ...others, false];
  const takers = candidates.map((value) => place.takers(value));
  return takers.some(Boolean) ? candidates[takers.indexOf(Math.max(...takers))] : undefined;
}

export class Environment {
  /** The variable that each key's value came from. */
  readonly variables = new Map<string, string>();
  /** The keys that have a stand-in or their default. */
  readonly unchecked: string[] = [];

  constructor(
    private readonly locate: (fault: Fault) => GatewayError,
    private readonly omissions: Omissions,
  ) {}

  fill(value: unknown, place: Place, section?: Record<string, unknown>): unknown {
    const key = pathText(place.path);
    const variable = referenceIn(value, 'env', place);
    if (this.omissions.withoutSecrets) {
      const isPem = PEM_FILE.test(key) && (typeof value === 'string' || variable !== undefined);
      if (isPem || (place.isSecret && (variable ?? referenceIn(value, 'file', place)) !== undefined)) {
        this.unchecked.push(key);
        return isPem ? devNull : standIn(place, section);
      }
    }
    if (variable !== undefined) return place.isSecret ? value : this.#read(variable, place);
    if (Array.isArray(value) && place.takes('array'))
      return value.map((item, index) => this.fill(item, place.at(index)));
    if (!isSection(value) || !place.takes('object', 'record')) return value;
    return Object.fromEntries(
      Object.entries(value).map(([name, member]) => [name, this.fill(member, place.at(name), value)]),
    );
  }

  #read(variable: string, place: Place): unknown {
    const { path } = place;
    const text = Object.hasOwn(process.env, variable) ? process.env[variable] : undefined;
    if (text) {
      this.variables.set(pathText(path), variable);
      // A value that was made from a file ends as the file did.
      return typed(text.replace(/\r?\n$/, ''), place);
    }
    const { withoutSecrets, needs = [] } = this.omissions;
    if (withoutSecrets && !needs.includes(String(path[0]))) {
      this.unchecked.push(pathText(path));
      if (place.hasDefault) return undefined;
      const value = standIn(place);
      if (value !== undefined) return value;
    }
    const why = text === undefined ? 'is not set' : 'is empty';
    throw this.locate({ path, message: `the environment variable ${variable} ${why}` });
  }
}
