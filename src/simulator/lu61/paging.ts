// MFS paged output, one segment a page.
import { findHeader, PROCESS, type Header } from '../../../codecs/fmh/headers.js';
import type { DataFlow, Indicator } from '../../core/flow.js';
import { LINK_LTERM } from '../ims/lterms.js';
import type { Delivery } from '../ims/output-queues.js';
import { AFTER_RECEIVING, type Bracket, type Turn } from './bracket.js';
import { attachFor, envelopeOf, headersOf } from './output-headers.js';
import { MESSAGES, refuseWith } from './refusal.js';
import { sendLastChain, type Attempt } from './sync-point.js';

const ORGANISATION = { demand: 1, browse: 2 } as const;

/** Where messages that were announced under SCHEDULER wait, in order, for their page requests. */
export function pagesQueue(lterm: string): string {
  return `pages/${lterm}`;
}

export function pageRequestIn(
  headers: readonly Header[],
): (Header & { kind: 'qgetn' | 'qget' | 'qpurge' }) | undefined {
  return findHeader(headers, 'qgetn') ?? findHeader(headers, 'qget') ?? findHeader(headers, 'qpurge');
}

export async function sendAutopaged(
  bracket: Bracket,
  message: Delivery,
  indicator: Indicator,
): Promise<Attempt> {
  const { segments } = message.output;
  let headers = headersOf(message);
  for (const page of segments.slice(0, -1)) {
    if (bracket.interrupted) break;
    // The first page may be a bid, and nothing can follow one before it is accepted.
    const ask = headers.length > 0 && !envelopeOf(message).synchronous ? 'confirm' : undefined;
    bracket.channel.send({ type: 'data', headers, records: [page], indicator: 'more', ask });
    const answer = ask && (await bracket.next());
    if (answer?.type === 'error' || answer?.type === 'lost') return answer;
    headers = [];
  }
  return sendLastChain(bracket, message, { headers, records: segments.slice(-1), indicator });
}

/** Announces the message with its headers alone, and then answers page requests. */
export async function sendDemandPaged(
  bracket: Bracket,
  message: Delivery,
  indicator: Indicator,
): Promise<Attempt> {
  const headers = headersOf(message);
  if (envelopeOf(message).scheduler) {
    return sendLastChain(bracket, message, { headers, records: [], indicator }, pagesQueue(LINK_LTERM));
  }
  if (!bracket.interrupted) bracket.channel.send({ type: 'data', headers, records: [], indicator: 'turn' });
  const request = await bracket.nextRequest();
  return request.type === 'data' ? new Pager(bracket, message, indicator, []).serve(request) : request;
}

/** Answers page requests that open a bracket of their own. */
export function servePages(bracket: Bracket, message: Delivery, request: DataFlow): Promise<Attempt> {
  const attach = attachFor({ process: PROCESS.qmodel }, envelopeOf(message).component);
  return new Pager(bracket, message, 'end', [attach]).serve(request);
}

class Pager {
  #page = 0;
  readonly #organisation: number;

  constructor(
    private readonly bracket: Bracket,
    private readonly message: Delivery,
    private readonly indicator: Indicator,
    /** What has to precede the next header that is sent. */
    private readonly opening: Header[],
  ) {
    this.#organisation = ORGANISATION[message.output.paging === 'browse' ? 'browse' : 'demand'];
  }

  async serve(first: DataFlow): Promise<Attempt> {
    const attached = findHeader(first.headers, 'attach')?.process === PROCESS.qmodel;
    if (pageRequestIn(first.headers) && !attached) return this.#refuse();
    for (let flow = first; ;) {
      const ended = await this.#answer(flow);
      if (ended) return ended;
      const next = await this.bracket.nextRequest();
      if (next.type !== 'data') return next;
      flow = next;
    }
  }

  async #answer(flow: DataFlow): Promise<Attempt | undefined> {
    const request = pageRequestIn(flow.headers);
    if (!request) {
      const gaveUp =
        findHeader(flow.headers, 'rap') ?? (flow.indicator === 'end' && flow.records.length === 0);
      if (!gaveUp) return this.#refuse();
      this.#discard();
      this.bracket.acknowledge(flow);
      return AFTER_RECEIVING[flow.indicator];
    }
    if (flow.indicator !== 'turn') return this.#refuse();
    const organisation = this.#organisation;
    if (request.kind === 'qpurge')
      return this.#finish({ kind: 'qstatus', organisation, noSuchPage: false }, []);

    const { segments } = this.message.output;
    const sequential = organisation === ORGANISATION.demand;
    const asked = request.kind === 'qget' ? request.page : this.#page + 1;
    const wanted = asked === 'last' ? segments.length : asked;
    const page = request.kind === 'qget' && sequential ? undefined : segments[wanted - 1];
    if (!page) return this.#send({ kind: 'qstatus', organisation, noSuchPage: true }, []);
    this.#page = wanted;
    const lastPage = wanted === segments.length;
    const transfer: Header = { kind: 'qxfr', organisation, lastPage, logicalPage: wanted };
    return lastPage && sequential ? this.#finish(transfer, [page]) : this.#send(transfer, [page]);
  }

  #send(header: Header, records: Buffer[]): undefined {
    this.bracket.channel.send({
      type: 'data',
      headers: [...this.opening.splice(0), header],
      records,
      indicator: 'turn',
    });
  }

  #finish(header: Header, records: Buffer[]): Promise<Attempt> {
    return sendLastChain(this.bracket, this.message, {
      headers: [...this.opening, header],
      records,
      indicator: this.indicator,
    });
  }

  #refuse(): Turn {
    this.#discard();
    return refuseWith(this.bracket, MESSAGES.unroutable('A PAGING REQUEST WAS EXPECTED'));
  }

  #discard(): void {
    this.bracket.terminal.watch(this.message.dequeue());
  }
}
