import { h } from './dom.js';
import { badge, countCell, panel, table } from './parts.js';

const HEADINGS = [
  'Tpipe',
  'System',
  'State',
  '>At work',
  '>Answered',
  '>Refused',
  '>Failed',
  '>In doubt',
  '>Done, not delivered',
];

function calloutRows({ tpipe, system, results, active, trouble }) {
  const key = `${tpipe} ${system}`;
  const row = h(
    'tr',
    { 'data-key': key },
    h('th', { scope: 'row' }, tpipe),
    h('td', system),
    h('td', trouble ? badge('bad', 'Not fetching') : badge('good', 'Fetching')),
    countCell(active),
    countCell(results.ok),
    countCell(results.refused, 'warn'),
    countCell(results['not-run'] + results.failed, 'warn'),
    countCell(results.indoubt, 'bad'),
    countCell(results.undelivered, 'bad'),
  );
  return [
    row,
    trouble &&
      h('tr.explains', { 'data-key': `${key} trouble` }, h('td'), h('td.host', { colspan: 8 }, trouble)),
  ];
}

export function calloutsPanel(callouts) {
  return (
    callouts.length > 0 &&
    panel('Callouts from IMS programs', null, table(HEADINGS, callouts.map(calloutRows)))
  );
}
