// What `lu61 starts` and `lu61 dead-letters` share: reading a list page by page, and showing it.
import { askGateway, type OperatorOptions } from './operator-client.js';
import { table } from './table.js';

const PAGE = 500;
/** Each can have megabytes. */
const PAGE_WITH_DATA = 10;

export interface ListOptions extends OperatorOptions {
  json?: boolean;
}

interface List<Item> {
  path: string;
  /** The member of the answer that holds the items. */
  member: string;
  whenEmpty: string;
  heading: string[];
  row(item: Item): string[];
}

export async function showList<Item>(options: ListOptions, list: List<Item>): Promise<void> {
  const { json = false } = options;
  const limit = json ? PAGE_WITH_DATA : PAGE;
  const rows: string[][] = [];
  for (let offset = 0, more = true; more; offset += limit) {
    const answer = await askGateway(
      options,
      'GET',
      `${list.path}?offset=${offset}&limit=${limit}&data=${json}`,
    );
    const page = (answer as Record<string, Item[]>)[list.member] ?? [];
    if (json) for (const item of page) console.log(JSON.stringify(item));
    else rows.push(...page.map((item) => list.row(item)));
    more = page.length === limit;
  }
  if (!json) console.log(rows.length === 0 ? list.whenEmpty : table([list.heading, ...rows]));
}
