// What several pages share.
import { h } from './dom.js';

export const number = (value) => value.toLocaleString();
export const plural = (count, thing, things = `${thing}s`) =>
  `${number(count)} ${count === 1 ? thing : things}`;
export const clockTime = (time) => new Date(time).toLocaleTimeString([], { hourCycle: 'h23' });
export const sum = (values) => values.reduce((total, value) => total + value, 0);

export function moment(time) {
  const date = new Date(time);
  const today = date.toDateString() === new Date().toDateString();
  const day = today ? '' : `${date.toLocaleDateString()} `;
  return h('time', { datetime: date.toISOString(), title: date.toISOString() }, day + clockTime(date));
}

/** `tone` is good, warn, bad or quiet. The words say it too, so nothing rests on colour. */
export const badge = (tone, words) => h(`span.badge.${tone}`, words);

export const notice = (tone, ...content) => h(`p.notice.${tone}`, content);
export const empty = (...content) => h('p.empty', content);

/** A count that is quiet at 0, and takes `tone` otherwise. */
export const countCell = (count, tone = 'plain') =>
  h(`td.number.${count ? tone : 'quiet'}`, count === undefined ? '–' : number(count));

export function panel(title, tools, ...content) {
  return h(
    'section.panel',
    { 'data-key': title, 'aria-label': title },
    h('header', h('h2', title), tools),
    content,
  );
}

/** A heading that starts with `>` is that of a column of numbers. */
export function table(headings, rows) {
  const cells = headings.map((text) =>
    h(text.startsWith('>') ? 'th.number' : 'th', { scope: 'col' }, text.replace(/^>/, '')),
  );
  const body = h('tbody', rows);
  // A phone has no room for columns, and shows each cell beside its heading.
  for (const row of body.rows)
    if (row.cells.length === cells.length)
      [...row.cells].forEach((cell, index) => (cell.dataset.label = cells[index].textContent));
  return h('div.scrolls', h('table', h('thead', h('tr', cells)), body));
}
