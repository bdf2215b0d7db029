// What `lu61 starts` and `lu61 dead-letters` share: reading a list page by page, and showing it.
import type { Resolved } from '../messaging/schemas.js';
import { askGateway, type OperatorOptions } from './operator-client.js';
import { table } from './table.js';

const PAGE = 500;
/** Each can have megabytes. */
const PAGE_WITH_DATA = 10;

export interface ListOptions extends OperatorOptions {
  json?: boolean;
}

export interface DecisionOptions extends OperatorOptions {
  reason?: string;
}

export const REASON = ['--reason <text>', 'why, for the history and the audit log'] as const;

interface List<Item> {
  path: string;
  /** The member of the answer that holds the items. */
  member: string;
  whenEmpty: string;
  heading: string[];
  row(item: Item): string[];
}

export async function* itemsOf<Item>(
  options: ListOptions,
  list: Pick<List<Item>, 'path' | 'member'>,
): AsyncGenerator<Item> {
  const { json = false } = options;
  const limit = json ? PAGE_WITH_DATA : PAGE;
  for (let offset = 0, more = true; more; offset += limit) {
    const answer = await askGateway(
      options,
      'GET',
      `${list.path}?offset=${offset}&limit=${limit}&data=${json}`,
    );
    const page = (answer as Record<string, Item[]>)[list.member] ?? [];
    yield* page;
    more = page.length === limit;
  }
}

/** Fails if a decision in bulk left any out. */
export function reportSkipped({ skipped }: Pick<Resolved, 'skipped'>): void {
  for (const { id, detail } of skipped) console.error(`${id}: ${detail}`);
  if (skipped.length > 0) throw new Error(`${skipped.length} could not be resolved`);
}

export async function showList<Item>(options: ListOptions, list: List<Item>): Promise<void> {
  const { json = false } = options;
  const rows: string[][] = [];
  for await (const item of itemsOf<Item>(options, list)) {
    if (json) console.log(JSON.stringify(item));
    else rows.push(list.row(item));
  }
  if (!json) console.log(rows.length === 0 ? list.whenEmpty : table([list.heading, ...rows]));
}
