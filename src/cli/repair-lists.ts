// What `lu61 starts` and `lu61 dead-letters` share: reading a list page by page, and showing it.
import { askGateway, type OperatorOptions } from './operator-client.js';
import { table } from './table.js';

const PAGE = 500;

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
  const items: Item[] = [];
  for (let more = true; more;) {
    const answer = await askGateway(options, 'GET', `${list.path}?offset=${items.length}&limit=${PAGE}`);
    const page = (answer as Record<string, Item[]>)[list.member] ?? [];
    items.push(...page);
    more = page.length === PAGE;
  }
  if (options.json) for (const item of items) console.log(JSON.stringify(item));
  else
    console.log(
      items.length === 0 ? list.whenEmpty : table([list.heading, ...items.map((item) => list.row(item))]),
    );
}
