// The fixture format. docs/host/conformance.md describes it.
import { z } from 'zod';
import { codePage, type CodePage } from '../../../codecs/ebcdic/index.js';
import { toHex } from '../../../codecs/hex.js';
import { messageOf } from '../../core/errors.js';
import { ccsid } from '../../config/fields.js';
import type { YamlFile } from '../../config/yaml-file.js';
import { allocateRequest } from '../../units/conversations/index.js';
import { jsonCommands, stateField } from '../../units/conversations/json-commands.js';
import { systemState } from '../../systems/connections.js';
import { examine } from '../../config/validate.js';
import { isJson, type Json } from './answers.js';
import { parseBytes, parseUnit, type UnitPattern } from './notation.js';
import { scriptedAllocate } from './scenario.js';
import { ROUTES, type SandboxSettings } from './target.js';

type Path = PropertyKey[];

export interface Step {
  command: string;
  options: Json;
  by: string;
  on?: string;
  as?: string;
  expected?: Json;
  fails: boolean;
  suspends?: boolean;
  eventually?: boolean;
  /** Its records are compared as hex. */
  hex: boolean;
  wire?: UnitPattern[];
  /** It is a request to the gateway or the simulator that belongs to no conversation. */
  needsGateway: boolean;
  /** The message after the file and the line of the step, or of a part of it. */
  locate(message: string, ...part: Path): string;
}

export interface Fixture {
  name: string;
  page: CodePage;
  sandbox?: SandboxSettings;
  steps: Step[];
}

export const RECORD_KEYS = ['records', 'piplist'];
export const REFERENCE = /^\$(\w+)\.([\w.-]+)$/;

const map = z.record(z.string(), z.unknown());
const none = z.strictObject({});

export const simulatorRequest = z.strictObject({
  path: z.string().regex(/^\/[\w/]+$/, 'expected a path such as /faults'),
  body: map.optional(),
});

/** The schema of each step's options. The gateway itself checks those of its routes. */
const COMMANDS: Readonly<Record<string, z.ZodType>> = {
  ...Object.fromEntries(jsonCommands.map(({ name, body }) => [name, body])),
  ...Object.fromEntries(Object.keys(ROUTES).map((name) => [name, map])),
  allocate: allocateRequest,
  abandon: none,
  suspended: none,
  resume: none,
  mute: none,
  cut: none,
  simulator: simulatorRequest,
};

const flag = z.string().regex(/^(EIB|CDB)[A-Z]+$/, 'expected a flag such as EIBRECV');
const digits = z.string().optional();
const expectation = z.looseObject({
  state: z.enum([...stateField.options, ...systemState.options]).optional(),
  eib: z.array(flag).optional(),
  eiberrcd: digits,
  sense: digits,
  retcode: digits,
  convdata: digits,
});

const stepSchema = z.strictObject({
  ...Object.fromEntries(Object.keys(COMMANDS).map((name) => [name, map.nullish()])),
  by: z.string().default('A'),
  on: z.string().optional(),
  as: z.string().regex(/^\w+$/, 'expected a name of letters and digits').optional(),
  expect: expectation.optional(),
  fails: expectation.optional(),
  suspends: z.boolean().optional(),
  eventually: z.boolean().optional(),
  wire: z.array(z.string()).optional(),
});

const bind = z.strictObject({
  ruSize: z.int().min(256).optional(),
  pacing: z.int().min(0).max(63).optional(),
  sampleMode: z.boolean().optional(),
  bidFirst: z.boolean().optional(),
  negotiable: z.boolean().optional(),
  synclevel: z.literal([1, 2]).optional(),
});

const fixtureSchema = z.strictObject({
  name: z.string().min(1),
  ccsid: ccsid.default(37),
  sandbox: z.strictObject({ bind: bind.optional(), config: map.optional() }).optional(),
  steps: z.array(z.unknown()).min(1),
});

class Reader {
  #saved = new Set<string>();
  readonly #resumesInHex = new Map<string, boolean>();
  #page = codePage(37);

  constructor(private readonly file: YamlFile) {}

  fixture(value: unknown, path: Path): Fixture {
    const { name, ccsid, sandbox, steps } = this.#valid(fixtureSchema, value, path);
    this.#saved = new Set();
    const page = (this.#page = codePage(ccsid));
    return { name, page, sandbox, steps: this.#steps(steps, [...path, 'steps']) };
  }

  /** A list inside the list stands for its steps, so that fixtures can share some through a YAML anchor. */
  #steps(value: unknown, path: Path): Step[] {
    if (Array.isArray(value)) return value.flatMap((item, index) => this.#steps(item, [...path, index]));
    return [this.#step(typeof value === 'string' ? { [value]: null } : value, path)];
  }

  #step(value: unknown, path: Path): Step {
    const { by, on, as, expect, fails, suspends, eventually, wire, ...rest } = this.#valid(
      stepSchema,
      value,
      path,
    );
    const [[command, given] = ['', null], second] = Object.entries<Json | null | undefined>(rest);
    if (second) this.#refuse([...path, second[0]], `a step has one command, and this one has ${command}`);
    if (!command && !wire) this.#refuse(path, 'expected a command, or wire');
    if (expect && fails) this.#refuse([...path, 'fails'], 'give expect or fails, not both');
    if (suspends && (expect ?? fails ?? as ?? eventually)) {
      this.#refuse([...path, 'suspends'], 'the answer comes at the resume step, so check it there');
    }
    const silent = ['', 'suspended', 'mute', 'cut'].includes(command);
    if (silent && (expect ?? fails ?? as)) this.#refuse(path, 'this step has no answer to check');

    const givesHex = given?.encoding === 'hex';
    if (suspends) this.#resumesInHex.set(by, givesHex);
    const hex = command === 'resume' ? this.#resumesInHex.get(by) === true : givesHex;
    const options = givesHex
      ? {
          ...this.#recode(given, [...path, command], (bytes) => bytes.toString('base64')),
          encoding: 'base64',
        }
      : (given ?? {});
    const stated = fails ?? expect;
    const statedAt = [...path, fails ? 'fails' : 'expect'];
    this.#checkValues(options, [...path, command]);
    this.#checkValues(stated, statedAt);
    const scripted = command === 'allocate' && 'partner' in options;
    const schema = scripted ? scriptedAllocate : COMMANDS[command];
    // A step that is to fail may be about a bad option.
    if (schema && (scripted || !fails)) this.#valid(schema, options, [...path, command]);
    if (as !== undefined) this.#saved.add(as);
    return {
      ...{ command, options, by, on, as, suspends, eventually, hex },
      expected: stated && hex ? this.#recode(stated, statedAt, toHex) : stated,
      fails: fails !== undefined,
      needsGateway: !scripted && (command === 'allocate' || command === 'simulator' || command in ROUTES),
      wire: wire?.map((line, index) => this.#at([...path, 'wire', index], () => parseUnit(line, this.#page))),
      locate: (message, ...part) => `${this.#line([...path, ...part])}: ${message}`,
    };
  }

  #recode(json: Json, path: Path, write: (bytes: Buffer) => string): Json {
    const recoded = RECORD_KEYS.filter((key) => key in json).map((key): [string, string[]] => [
      key,
      this.#valid(z.array(z.string()), json[key], [...path, key]).map((text, index) =>
        this.#at([...path, key, index], () => write(parseBytes(text, this.#page))),
      ),
    ]);
    return { ...json, ...Object.fromEntries(recoded) };
  }

  /** References and regular expressions, at any depth. */
  #checkValues(value: unknown, path: Path): void {
    if (isJson(value) || Array.isArray(value)) {
      for (const [key, item] of Object.entries(value)) this.#checkValues(item, [...path, key]);
    } else if (typeof value === 'string') {
      if (path.at(-1) === 'matches') this.#at(path, () => new RegExp(value));
      const name = REFERENCE.exec(value)?.[1];
      if (name !== undefined && !this.#saved.has(name)) this.#refuse(path, `no earlier step has as: ${name}`);
    }
  }

  #valid<Value>(schema: z.ZodType<Value>, input: unknown, path: Path): Value {
    const result = examine(schema, input);
    return 'value' in result
      ? result.value
      : this.#refuse([...path, ...result.fault.path], result.fault.message);
  }

  #at<Value>(path: Path, read: () => Value): Value {
    try {
      return read();
    } catch (error) {
      return this.#refuse(path, messageOf(error));
    }
  }

  /** FILE:LINE, without the keys that follow it in the file's own errors. */
  #line(path: Path): string {
    const { message, field } = this.file.locate({ path, message: '' });
    return message.slice(0, -`: ${field}: `.length);
  }

  #refuse(path: Path, message: string): never {
    throw this.file.locate({ path, message });
  }
}

/** A file is one fixture, or a list of them. */
export function readFixtures(file: YamlFile): Fixture[] {
  const reader = new Reader(file);
  const { value } = file;
  if (!Array.isArray(value)) return [reader.fixture(value ?? {}, [])];
  return value.map((item, index) => reader.fixture(item, [index]));
}
