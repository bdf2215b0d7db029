import { Option, type Command } from 'commander';
import { CALL_STATUSES } from '../../../queues/call-store.js';
import type { CallView } from '../../messaging/payments/schemas.js';
import { acceptedSchema, type StartView } from '../../messaging/schemas.js';
import { askGateway, withGatewayOptions, type OperatorOptions } from '../operator-client.js';
import { table } from '../table.js';

const FILTERS = [
  'id',
  'key',
  'caller',
  'service',
  'correlation',
  'status',
  'since',
  'until',
  'cursor',
] as const;
const STATUSES = { starts: acceptedSchema.shape.status.options, calls: CALL_STATUSES };

type Filters = Partial<Record<(typeof FILTERS)[number], string>>;
type Options = OperatorOptions & Filters & { limit: string; json?: boolean; certKey?: string };
type Found = (StartView | CallView) & { kind: string };

async function ask(
  options: Options,
  list: keyof typeof STATUSES,
  filters: Filters,
): Promise<{ found: Found[]; more: boolean }> {
  const { status, correlation } = filters;
  const statuses: readonly string[] = STATUSES[list];
  if ((status && !statuses.includes(status)) || (list === 'calls' && correlation !== undefined))
    return { found: [], more: false };
  const query = new URLSearchParams({ limit: options.limit });
  for (const name of FILTERS) if (filters[name] !== undefined) query.set(name, filters[name]);
  const page = (await askGateway(
    { ...options, key: options.certKey },
    'GET',
    `/v1/${list}?${query.toString()}`,
  )) as Record<typeof list, (StartView | CallView)[]> & { next: string | null };
  return {
    found: page[list].map((each) => ({ kind: list.slice(0, -1), ...each })),
    more: page.next !== null,
  };
}

function rowOf(found: Found): string[] {
  const { id, kind, status, caller, key = '', service, sysid = '', acceptedAt } = found;
  const target = service ?? ('route' in found ? found.route : (found.termid ?? found.transid ?? ''));
  return [id, kind, status, new Date(acceptedAt).toISOString(), caller, target, sysid, key];
}

async function find(text: string | undefined, options: Options): Promise<void> {
  if (text !== undefined && (options.id ?? options.key ?? options.correlation) !== undefined)
    throw new Error('give either a text, or --id, --key and --correlation');
  const searches =
    text === undefined
      ? [options]
      : ['id', 'key', 'correlation'].map((name) => ({ ...options, [name]: text }));
  const pages = await Promise.all(
    searches.flatMap((filters) => [ask(options, 'starts', filters), ask(options, 'calls', filters)]),
  );
  // Starts and calls have ids of one kind, so one cursor serves all the lists.
  const byId = new Map(pages.flatMap(({ found }) => found).map((each) => [each.id, each]));
  const shown = [...byId.values()].sort((a, b) => (a.id < b.id ? 1 : -1)).slice(0, Number(options.limit));
  const heading = ['ID', 'KIND', 'STATUS', 'ACCEPTED', 'CALLER', 'FOR', 'SYSTEM', 'KEY'];
  if (options.json) for (const each of shown) console.log(JSON.stringify(each));
  else console.log(shown.length === 0 ? 'Nothing was found.' : table([heading, ...shown.map(rowOf)]));
  if (shown.length < byId.size || pages.some(({ more }) => more))
    console.error(`There are older ones: add --cursor ${shown.at(-1)?.id}`);
}

export function define(command: Command): void {
  withGatewayOptions(command, '--cert-key')
    .description("find a running gateway's starts and keyed calls, newest first")
    .argument('[text]', 'an id, an idempotency key or a correlation value')
    .option('--id <id>')
    .option('--key <key>', 'the idempotency key')
    .option('--correlation <value>', "the value of a service's correlate field")
    .option('--caller <name>')
    .option('--service <name>')
    .addOption(new Option('--status <status>').choices([...new Set(Object.values(STATUSES).flat())]))
    .option('--since <time>', 'accepted at this time or later, such as 2026-03-01T22:00:00Z')
    .option('--until <time>', 'accepted before this time')
    .option('--limit <count>', 'at most this many', '50')
    .option('--cursor <id>', 'only those older than this one')
    .option('--json', 'one line of JSON for each')
    .action(find);
}
