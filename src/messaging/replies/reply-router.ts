// Finds the queue, the start and the copybook that belong to a message from a host.
import { findHeader, PROCESS, type Header, type Names } from '../../../codecs/fmh/index.js';
import { replyQueueName, UNROUTED_QUEUE } from '../../../queues/keys.js';
import type { Start } from '../../../queues/start-record.js';
import type { StartEntry } from '../../../queues/start-store.js';
import { toBase64 } from '../../config/records.js';
import { DFS_PREFIX_LENGTH, dfsErrorInOutput, looksLikeDfsMessage } from '../../core/dfs-messages.js';
import { wallTime } from '../../core/env.js';
import { GatewayError, messageOf } from '../../core/errors.js';
import { allowForSwitch, destinationOf } from '../../core/program-switch.js';
import { recordsOf, type CommandResult } from '../../core/shipping.js';
import { storeError } from '../../core/stored-error.js';
import { attachIn, headersAsJson } from '../../config/records.js';
import { headersOf, sizeOf, type Output } from '../../syncpoint/messages/ports.js';
import { partnerOf, type System } from '../../core/system.js';
import type { MessagingContext, ReplyReader } from '../context.js';
import { failureOf, type Reply } from '../schemas.js';
import { textOf } from '../starts/start-flows.js';
import { correlationOf, ISC_EDITOR, isMadeUpTerminal } from '../starts/start-rules.js';

/** Names that say how to treat a message, not whom it is for. */
const NOT_TRANSACTIONS = new Set<string | undefined>([...Object.values(PROCESS), ISC_EDITOR, '']);

/** A job has its data as text too. */
const JOB_GROWTH = 2;

interface Reading {
  json?: unknown;
  error?: GatewayError;
}

interface Received {
  records: Buffer[];
  headers: readonly Header[];
}

function namesOf(headers: readonly Header[]): Names {
  const names: Names =
    findHeader(headers, 'scheduler') ??
    findHeader(headers, 'syserror') ??
    findHeader(headers, 'attach') ??
    {};
  return NOT_TRANSACTIONS.has(names.process) ? { ...names, process: undefined } : names;
}

/** The error that IMS sent in place of a reply, if it did. */
function hostError(
  headers: readonly Header[],
  [first]: readonly Buffer[],
  { rules, page }: System,
  readers: readonly ReplyReader[],
): GatewayError | undefined {
  const failed = findHeader(headers, 'syserror') !== undefined;
  const isData =
    !rules.commandsInData || (readers.length > 0 && readers.every((each) => each.dfsMessages === false));
  if (
    !failed &&
    (isData || !looksLikeDfsMessage(textOf(first?.subarray(0, DFS_PREFIX_LENGTH), page) ?? ''))
  ) {
    return undefined;
  }
  const text = textOf(first, page) ?? '';
  const other = failed
    ? new GatewayError('host', text || 'the host reported an error', { outcome: 'unknown' })
    : undefined;
  return dfsErrorInOutput(text, failed) ?? other;
}

function unreadable(cause: unknown): GatewayError {
  const { field } = cause as { field?: string };
  return new GatewayError('host', `the reply cannot be read: ${messageOf(cause)}`, {
    outcome: 'completed',
    field,
  });
}

function read(reader: ReplyReader | undefined, { records, headers }: Received): Reading {
  try {
    return { json: reader?.decode(records, headers) };
  } catch (cause) {
    // A service's `errors` rule has read the reply, and found the host's own error in it.
    return { error: cause instanceof GatewayError && cause.kind === 'host' ? cause : unreadable(cause) };
  }
}

/** A field that is not valid data identifies nothing. */
function correlationIn(reader: ReplyReader, { records, headers }: Received): string | undefined {
  try {
    return reader.correlation?.(records, headers);
  } catch {
    return undefined;
  }
}

export class ReplyRouter {
  /** Replies join their queues in the order in which they came, however long each takes to look up. */
  #lastInLine: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly context: MessagingContext,
    private readonly system: System,
    /** The host has answered this attempt, so it must have got it. */
    private readonly onAnswered: (attempt: string) => Promise<void>,
  ) {}

  /** Durable once resolved. Doing it again adds nothing, since the job has the output's id. */
  async relay(output: Output): Promise<void> {
    const { queues, starts, watch } = this.context;
    const arrivedAt = wallTime(this.context.clock);
    const prepared = this.#prepare(output);
    const turn = Promise.allSettled([prepared, this.#lastInLine]).then(() => undefined);
    this.#lastInLine = turn;
    await turn;
    const { queue, reply, entry } = await prepared;
    const stage = entry?.state.stage;
    await Promise.all([
      queues.add(queue, reply.id, reply, sizeOf(output) * JOB_GROWTH),
      stage?.status === 'sending' && this.onAnswered(stage.attempt),
      entry && starts.noteReply(entry.start, reply, queue),
    ]);
    this.context.monitor?.replied(reply, queue, arrivedAt);
    watch.changed(queue);
    if (entry) watch.changed(entry.start.id);
  }

  /** What a started program gave back. It is the start's reply, and with `rtransid` also a job. Doing it again adds nothing. */
  async answer(start: Start, answer: CommandResult | GatewayError): Promise<void> {
    const { queues, starts, watch, readers, clock } = this.context;
    const arrivedAt = wallTime(clock);
    const reader = readers.find(({ name }) => name === start.service);
    const failed = answer instanceof GatewayError;
    const records = failed ? [] : recordsOf(answer);
    const { json, error } = failed
      ? { json: undefined, error: answer }
      : read(reader, { records: reader?.recordsOf?.(answer) ?? records, headers: [] });
    const texts = records.map((record) => textOf(record, this.system.page));
    const reply: Reply = {
      // The start's id, as a UUID of another version.
      id: `${start.id.slice(0, 14)}8${start.id.slice(15)}`,
      sysid: start.sysid,
      transid: start.rtransid ?? null,
      termid: null,
      rtransid: null,
      rtermid: null,
      records: texts.every((text) => text !== undefined) ? texts : [],
      base64: toBase64(records),
      startId: start.id,
      json,
      error: error && failureOf(storeError(error)),
      ownSyncpoint: failed ? undefined : answer.ownSyncpoint,
      trace: start.trace,
    };
    const queue = start.rtransid === undefined ? undefined : replyQueueName(start.rtransid, null);
    const size = sizeOf({ records: reply.base64 }) * JOB_GROWTH;
    await Promise.all([
      queue && queues.add(queue, reply.id, reply, size),
      starts.noteReply(start, reply, queue),
    ]);
    watch.changed(start.id);
    if (queue === undefined) return;
    this.context.monitor?.replied(reply, queue, arrivedAt);
    watch.changed(queue);
  }

  async #prepare(output: Output): Promise<{ queue: string; reply: Reply; entry?: StartEntry }> {
    const { name: sysid, page } = this.system;
    const headers = headersOf(output);
    const further = headers.filter(({ kind }) => kind !== 'attach' && kind !== 'scheduler');
    const names = namesOf(headers);
    const records = output.records.map((record) => Buffer.from(record, 'base64'));
    const madeUp = isMadeUpTerminal(names.resource) ? names.resource : undefined;
    const byTerminal = madeUp ? await this.context.starts.byTerminal(sysid, madeUp) : undefined;
    const readers = this.#readersOf(names.process, byTerminal);
    const said = hostError(headers, records, this.system, readers);
    const reported = said && allowForSwitch(said, this.#destinations(readers, byTerminal));
    const { entry, json, error } =
      reported || output.stray
        ? { entry: byTerminal, json: undefined, error: reported }
        : await this.#readAsService(readers, { records, headers }, byTerminal);

    const { start } = entry ?? {};
    const transid = names.process ?? start?.rtransid ?? null;
    // MFS may have replaced the terminal, and the consumer waits at the one that it named.
    const named = start ? start.rtermid : names.resource;
    const termid = named === undefined || isMadeUpTerminal(named) ? null : named;
    const texts = records.map((record) => textOf(record, page));
    const notText = json === undefined && texts.includes(undefined);
    const failure = error ?? (notText ? unreadable(`it is not text in code page ${page.ccsid}`) : undefined);
    const reply: Reply = {
      id: output.id,
      sysid,
      transid,
      termid,
      rtransid: names.rprocess ?? null,
      rtermid: names.rresource ?? null,
      queue: names.queue,
      attach: attachIn(headers),
      headers: further.length > 0 ? headersAsJson(further) : undefined,
      records: texts.every((text) => text !== undefined) ? texts : [],
      base64: output.records,
      startId: start?.id ?? null,
      json,
      error: failure && failureOf(storeError(failure)),
      trace: start?.trace,
    };
    return {
      queue: transid === null || output.stray ? UNROUTED_QUEUE : replyQueueName(transid, termid),
      reply,
      entry,
    };
  }

  /** The transactions that were started, if this output is a reply. */
  #destinations(readers: readonly ReplyReader[], known?: StartEntry): (string | undefined)[] {
    if (!known) return readers.map(({ transaction }) => transaction);
    const records = known.records.slice(0, 1).map((record) => Buffer.from(record, 'base64'));
    const { transid: process, termid: resource } = known.start;
    return [destinationOf({ process, resource }, records, partnerOf(this.system).codePage)];
  }

  /** The services that this output could be a reply to. */
  #readersOf(transid: string | undefined, known?: StartEntry): ReplyReader[] {
    const isOwn = ({ name, rtransid }: ReplyReader): boolean =>
      known ? name === known.start.service : transid !== undefined && rtransid === transid;
    return this.context.readers.filter((service) => service.sysid === this.system.name && isOwn(service));
  }

  /** Decodes a reply with its start's copybook, or else with that of a service whose `correlate` field matches a start. */
  async #readAsService(
    readers: readonly ReplyReader[],
    received: Received,
    known?: StartEntry,
  ): Promise<Reading & { entry?: StartEntry }> {
    if (known) return { entry: known, ...read(readers[0], received) };
    for (const reader of readers) {
      const value = correlationIn(reader, received);
      const entry = value
        ? await this.context.starts.byCorrelation(correlationOf(reader.sysid, reader.rtransid, value))
        : undefined;
      if (entry?.start.service === reader.name) return { entry, ...read(reader, received) };
    }
    const readings = readers.map((reader) => read(reader, received));
    // If the services that share an rtransid decode the reply differently, none of the results can be trusted.
    const distinct = new Set(readings.map(({ json, error }) => error?.message ?? JSON.stringify(json)));
    return distinct.size === 1 ? (readings[0] ?? {}) : {};
  }
}
