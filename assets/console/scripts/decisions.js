// Work that cannot go on until an operator decides.
import { actionButton, mayAct, perform, tell } from './actions.js';
import { ask, get } from './api.js';
import { h } from './dom.js';
import { deadLetterCount } from './health.js';
import { badge, empty, moment, number, panel, plural, table } from './parts.js';

const PAGE_SIZE = 50;

const START_RESOLUTIONS = {
  delivered: [
    'The host has it',
    'It is marked delivered and is not sent again. If the host never got it, it is lost.',
  ],
  resend: ['Send again', 'It is queued again. If the host did get it, it runs twice.'],
  discard: ['Discard', 'It is cancelled and never sent again. If the host did get it, that is not undone.'],
};

const DEAD_LETTER_ACTIONS = {
  replay: ['Replay', 'A start is sent to the host again, and a reply is offered to its consumer again.'],
  discard: ['Discard', 'It is given up for good.'],
};

const UNIT_RESOLUTIONS = {
  commit: ['Commit', 'If its coordinator backed out, the two disagree, and that has to be repaired by hand.'],
  backout: [
    'Back out',
    'If its coordinator committed, the two disagree, and that has to be repaired by hand.',
  ],
  forget: ['Forget', 'The gateway drops its record. A partner that has not heard the outcome never will.'],
};

function decision([label, consequence], { noun, id }, request) {
  return actionButton(label, {
    subject: id,
    question: [`${label}: ${noun} `, h('code', id), '?'],
    consequence,
    asksReason: true,
    run: ({ reason }) => request(reason).then(() => `Done: ${noun} ${id}.`),
  });
}

/** The best reading that there is: by the copybook, as text, or as bytes. */
function dataOf({ json, records, base64 }) {
  const [summary, lines] =
    json !== undefined
      ? ['Data', [JSON.stringify(json, null, 2)]]
      : records?.length > 0
        ? ['Data', records]
        : ['Data in base64', base64];
  return lines?.length > 0 && h('details', h('summary', summary), h('pre.host', lines.join('\n')));
}

function row(id, time, { target, startId, caller, key, why, buttons, selectable = true, ...message }) {
  const box =
    selectable && mayAct() && h('input', { type: 'checkbox', value: id, 'aria-label': `Select ${id}` });
  const sender = caller && h('p.quiet.host', `From ${caller}${key === undefined ? '' : `, key ${key}`}`);
  return h(
    'tr',
    { 'data-key': id },
    h(
      'th',
      { scope: 'row' },
      h('label.choice', box, target),
      h('code.id', startId ? h('a', { href: `#start/${startId}` }, id) : id),
    ),
    h('td.unbroken', moment(time)),
    h('td.wide', h('span.host', why), sender, dataOf(message)),
    h('td.actions', buttons),
  );
}

/** IMS takes the transaction code from the terminal's name, and CICS has both. */
function targetOf({ sysid, service, program, termid, transid }, systems) {
  const isCics = systems.find((system) => system.sysid === sysid)?.kind === 'cics';
  const names = isCics ? [program, transid, termid && `terminal ${termid}`] : [termid ?? transid];
  const named = names.filter(Boolean).join(', ');
  return `${service && named ? `${service} (${named})` : (service ?? (named || 'Start'))} on ${sysid}`;
}

function inDoubtRow(start, systems) {
  const { id, acceptedAt, error, group } = start;
  const buttons = Object.entries(START_RESOLUTIONS).map(([action, words]) =>
    decision(words, { noun: 'start', id }, (reason) =>
      ask('POST', `/v1/starts/${id}/resolve`, { action, reason }),
    ),
  );
  const together = group ? ` The decision holds for all ${group.length} starts of its sync point.` : '';
  const why = (error?.detail ?? 'The host did not answer in time.') + together;
  return row(id, acceptedAt, { ...start, startId: id, target: targetOf(start, systems), why, buttons });
}

function deadLetterRow(letter, systems) {
  const { kind, id } = letter;
  const url = `/v1/dead-letters/${encodeURIComponent(id)}`;
  const subject = { noun: kind, id };
  const buttons = [
    decision(DEAD_LETTER_ACTIONS.replay, subject, (reason) => ask('POST', `${url}/replay`, { reason })),
    decision(DEAD_LETTER_ACTIONS.discard, subject, (reason) =>
      ask('DELETE', reason ? `${url}?${new URLSearchParams({ reason }).toString()}` : url),
    ),
  ];
  return kind === 'start'
    ? row(id, letter.acceptedAt, {
        ...letter,
        startId: id,
        target: targetOf(letter, systems),
        why: letter.error?.detail,
        buttons,
      })
    : row(id, letter.failedAt, {
        ...letter.reply,
        target: `Reply in ${letter.queue}`,
        why: letter.reason,
        buttons,
      });
}

function unitRow({ id, status, since, reason, forced, damage, partners }) {
  const buttons = (status === 'indoubt' ? ['commit', 'backout'] : ['forget']).map((action) =>
    decision(UNIT_RESOLUTIONS[action], { noun: 'unit of work', id }, (why) =>
      ask('POST', `/v1/uows/${id}/resolve`, { action, reason: why }),
    ),
  );
  const facts = [
    damage,
    reason,
    forced && `decided by ${forced === 'operator' ? 'an operator' : `its ${forced} setting`}`,
  ];
  const branches = partners.map(({ sysid, role, branch, settled }) =>
    h('p', `${sysid} (${role}, ${settled ? 'settled' : 'not settled'}) knows it as `, h('code', branch)),
  );
  const state = status === 'indoubt' ? 'In doubt' : status === 'committed' ? 'Committed' : 'Backed out';
  const target = damage ? badge('bad', `${state}, damaged`) : badge('warn', state);
  return row(id, since, {
    target,
    why: [facts.filter(Boolean).join('; '), branches],
    buttons,
    selectable: false,
  });
}

const LISTS = [
  {
    name: 'starts',
    title: 'Starts in doubt',
    async read(page, backlog) {
      return {
        items: (await get(`/v1/indoubt?${new URLSearchParams(page).toString()}`)).starts,
        total: backlog?.indoubt,
      };
    },
    toRow: inDoubtRow,
    headings: ['Start', 'Accepted'],
    advice: 'The host may or may not have these. Look for each on the host before you decide.',
    none: 'No start is in doubt.',
    bulk: { url: '/v1/indoubt/resolve', noun: 'start', actions: START_RESOLUTIONS },
  },
  {
    name: 'units',
    title: 'Units of work',
    async read({ offset, limit }) {
      const { uows } = await get('/v1/uows');
      return { items: uows.slice(offset, offset + limit), total: uows.length };
    },
    toRow: unitRow,
    headings: ['Unit of work', 'Since'],
    advice:
      'Most settle when the partner returns. Decide only if it cannot, and after you have found out what it did.',
    none: 'No unit of work is shunted or damaged.',
  },
  {
    name: 'dead',
    title: 'Dead letters',
    async read(page, backlog) {
      const { deadLetters } = await get(`/v1/dead-letters?${new URLSearchParams(page).toString()}`);
      return { items: deadLetters, total: backlog && deadLetterCount(backlog) };
    },
    toRow: deadLetterRow,
    headings: ['Start or reply', 'Time'],
    advice: 'These kept failing. Mend the cause, then replay them.',
    none: 'There is no dead letter.',
    bulk: { url: '/v1/dead-letters/resolve', noun: 'dead letter', actions: DEAD_LETTER_ACTIONS },
  },
];

/** The boxes themselves hold the selection, so a row that has left the page is never decided. */
const boxesNear = (control) => [...control.closest('section').querySelectorAll('tbody input')];

function decideSelected(control, { url, noun }, action, [label, consequence]) {
  const boxes = boxesNear(control).filter(({ checked }) => checked);
  const ids = boxes.map(({ value }) => value);
  if (ids.length === 0) return tell(`Select a ${noun} first.`, true);
  return perform(label, {
    question: `${label}: ${plural(ids.length, noun)}?`,
    consequence: `This holds for each. ${consequence}`,
    asksReason: true,
    async run({ reason }) {
      const { resolved, skipped } = await ask('POST', url, { action, ids, reason });
      for (const box of boxes) box.checked = skipped.some(({ id }) => id === box.value);
      if (skipped.length === 0) return `Done: ${plural(resolved, noun)}.`;
      throw new Error(
        `${resolved} done and ${skipped.length} not, such as ${skipped[0].id}: ${skipped[0].detail}`,
      );
    },
  });
}

function toggleAll({ target }) {
  const boxes = boxesNear(target);
  const checked = !boxes.every((box) => box.checked);
  for (const box of boxes) box.checked = checked;
}

function bulkTools(bulk) {
  const buttons = Object.entries(bulk.actions).map(([action, words]) => {
    const onclick = ({ target }) => decideSelected(target, bulk, action, words);
    return h('button', { type: 'button', 'aria-label': `${words[0]}: selected`, onclick }, words[0]);
  });
  return h(
    'div.buttons',
    h('button', { type: 'button', onclick: toggleAll }, 'Select all on this page'),
    h('span.quiet', 'Selected:'),
    buttons,
  );
}

/** Each list's page is in the address, as in `#decisions/dead=3`. */
function pager({ name, title }, pages, { page, shown, more, total }) {
  const offset = (page - 1) * PAGE_SIZE;
  const last = Math.ceil((total ?? 0) / PAGE_SIZE);
  const link = (label, to) => {
    const href = `#decisions/${new URLSearchParams({ ...Object.fromEntries(pages), [name]: to }).toString()}`;
    return h('a', { href, 'data-key': label }, label);
  };
  const range = `${number(offset + 1)} to ${number(offset + shown)}${total >= offset + shown ? ` of ${number(total)}` : ''}`;
  return h(
    'div.buttons.pager',
    { role: 'group', 'aria-label': `Pages of ${title.toLowerCase()}` },
    page > 1 && [link('First', 1), link('Previous', page - 1)],
    h('span.quiet', shown > 0 ? range : 'This page has no more.'),
    more && link('Next', page + 1),
    last > page && link('Last', last),
  );
}

async function listPanel(list, pages, { backlog, systems }) {
  const { name, title, read, toRow, headings, advice, none, bulk } = list;
  const page = Math.max(1, parseInt(pages.get(name)) || 1);
  try {
    const { items, total } = await read({ offset: (page - 1) * PAGE_SIZE, limit: PAGE_SIZE + 1 }, backlog);
    const rows = items.slice(0, PAGE_SIZE).map((item) => toRow(item, systems));
    const more = items.length > PAGE_SIZE;
    const paging = (more || page > 1) && pager(list, pages, { page, shown: rows.length, more, total });
    if (rows.length === 0) return panel(title, null, paging || empty(none));
    const columns = [...headings, 'Why', mayAct() ? '>Actions' : ''];
    return panel(
      title,
      bulk && mayAct() && bulkTools(bulk),
      h('p.advice', advice),
      paging,
      table(columns, rows),
    );
  } catch (error) {
    return panel(title, null, h('p.empty.bad', `Cannot be read: ${error.message}`));
  }
}

export function decisionsPage(overview, argument) {
  const pages = new URLSearchParams(argument);
  return Promise.all(LISTS.map((list) => listPanel(list, pages, overview)));
}
