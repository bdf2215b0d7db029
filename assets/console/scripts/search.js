// Finds starts and keyed calls. The search is in the address, so it can be reloaded and passed on.
import { get } from './api.js';
import { h } from './dom.js';
import { empty, moment, panel, table } from './parts.js';
import { statusBadge, STATUSES, targetOf } from './payment.js';

const SHOWN = 50;
const FIELDS = [
  ['text', 'Id, key or correlation value', 'search'],
  ['caller', 'Caller', 'text'],
  ['service', 'Service', 'text'],
  ['since', 'From', 'datetime-local'],
  ['until', 'Before', 'datetime-local'],
];
/** What a text can be, in each list. */
const NAMES = { start: ['id', 'key', 'correlation'], call: ['id', 'key'] };

/** Results stay as they are while they are read, until the next search. */
let latest;
window.addEventListener('hashchange', () => (latest = undefined));

/** Starts and calls have ids of one kind, so one cursor serves all the lists. */
async function find({ text, since, until, ...filters }) {
  for (const [name, time] of Object.entries({ since, until }))
    if (time) filters[name] = new Date(time).toISOString();
  const ask = async (kind, name) => {
    const query = new URLSearchParams({ ...filters, ...(name && { [name]: text }), limit: SHOWN });
    const page = await get(`/v1/${kind}s?${query.toString()}`);
    return { more: page.next !== null, items: page[`${kind}s`].map((item) => ({ ...item, kind })) };
  };
  const kinds = STATUSES[filters.status]?.kinds ?? Object.keys(NAMES);
  const names = (kind) =>
    text ? NAMES[kind].filter((name) => name !== 'id' || text.length === 36) : [undefined];
  const pages = await Promise.all(kinds.flatMap((kind) => names(kind).map((name) => ask(kind, name))));
  const byId = new Map(pages.flatMap(({ items }) => items).map((item) => [item.id, item]));
  const items = [...byId.values()].sort((a, b) => (a.id < b.id ? 1 : -1)).slice(0, SHOWN);
  return { items, more: items.length < byId.size || pages.some(({ more }) => more), at: Date.now() };
}

const addressOf = (search) => `#search/${new URLSearchParams(search).toString()}`;

function submit(event) {
  event.preventDefault();
  const filled = [...new FormData(event.target)].map(([name, value]) => [name, value.trim()]);
  const address = addressOf(filled.filter(([, value]) => value !== ''));
  if (location.hash === address) window.dispatchEvent(new Event('hashchange'));
  else location.hash = address;
}

function form(search) {
  const inputs = FIELDS.map(([name, label, type]) =>
    h('label', h('span', label), h('input', { name, type, value: search[name], autocomplete: 'off' })),
  );
  const options = Object.entries(STATUSES).map(([value, { words }]) =>
    h('option', { value, selected: value === search.status }, words),
  );
  const element = h(
    'form.search',
    { role: 'search' },
    inputs,
    h(
      'label',
      h('span', 'Status'),
      h('select', { name: 'status' }, h('option', { value: '' }, 'Any'), options),
    ),
    h('button.primary', 'Search'),
  );
  element.onsubmit = submit;
  return element;
}

function row(item) {
  const { id, kind, status, acceptedAt, caller, key } = item;
  return h(
    'tr',
    { 'data-key': id },
    h('th', { scope: 'row' }, h('a', { href: `#${kind}/${id}` }, targetOf(item)), h('code.id', id)),
    h('td', statusBadge(status)),
    h('td.unbroken', moment(acceptedAt)),
    h('td.unbroken', h('span.host', caller)),
    h('td.wide', h('span.host', key)),
  );
}

function results({ items, more, at }, { cursor, ...search }) {
  const links = h(
    'div.buttons',
    h('span.quiet', 'As of ', moment(at)),
    cursor && h('a', { href: addressOf(search) }, 'Newest'),
    more && h('a', { href: addressOf({ ...search, cursor: items.at(-1).id }) }, 'Older'),
  );
  const none =
    'Nothing was found. Values must match whole, and what has expired or was a call without a key is not kept.';
  const content =
    items.length === 0 ? empty(none) : table(['For', 'Status', 'Accepted', 'Caller', 'Key'], items.map(row));
  return panel('Results', links, content);
}

export async function searchPage(_overview, query = '') {
  const search = Object.fromEntries(new URLSearchParams(query));
  const asking = panel('Find a start or a keyed call', null, form(search));
  // After the browser's Back, the fields show the search that the results are for.
  const shown = document.querySelector('form.search');
  if (latest?.query !== query)
    for (const field of shown?.elements ?? []) if (field.name) field.value = search[field.name] ?? '';
  if (latest?.query !== query) latest = { query, found: find(search) };
  try {
    return [asking, results(await latest.found, search)];
  } catch (error) {
    return [asking, panel('Results', null, h('p.empty.bad', { role: 'alert' }, error.message))];
  }
}
