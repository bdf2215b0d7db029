// Work that cannot go on until an operator decides.
import { actionButton } from './actions.js';
import { ask, get } from './api.js';
import { h } from './dom.js';
import { badge, empty, moment, panel, table } from './parts.js';

const SHOWN = 100;

const START_RESOLUTIONS = {
  delivered: [
    'The host has it',
    'It is marked delivered and is not sent again. If the host never got it, it is lost.',
  ],
  resend: ['Send again', 'It is queued again. If the host did get it, it runs twice.'],
  discard: ['Discard', 'It is cancelled and never sent again. If the host did get it, that is not undone.'],
};

const UNIT_RESOLUTIONS = {
  commit: ['Commit', 'If its coordinator backed out, the two disagree, and that has to be repaired by hand.'],
  backout: [
    'Back out',
    'If its coordinator committed, the two disagree, and that has to be repaired by hand.',
  ],
  forget: ['Forget', 'The gateway drops its record. A partner that has not heard the outcome never will.'],
};

function decision([label, consequence], { noun, id }, ...request) {
  return actionButton(label, {
    subject: id,
    question: [`${label}: ${noun} `, h('code', id), '?'],
    consequence,
    run: () => ask(...request).then(() => `Done: ${noun} ${id}.`),
  });
}

function row(id, time, { target, why, records, base64, buttons }) {
  const lines = records?.length > 0 ? records : base64;
  const data =
    lines?.length > 0 &&
    h(
      'details',
      h('summary', lines === records ? 'Data' : 'Data in base64'),
      h('pre.host', lines.join('\n')),
    );
  return h(
    'tr',
    { 'data-key': id },
    h('th', { scope: 'row' }, target, h('code.id', id)),
    h('td.unbroken', moment(time)),
    h('td.wide', h('span.host', why), data),
    h('td.actions', buttons),
  );
}

const targetOf = ({ sysid, service, termid, transid }) =>
  `${service ?? termid ?? transid ?? 'Start'} on ${sysid}`;

function inDoubtRow(start) {
  const { id, acceptedAt, error, group } = start;
  const buttons = Object.entries(START_RESOLUTIONS).map(([action, words]) =>
    decision(words, { noun: 'start', id }, 'POST', `/v1/starts/${id}/resolve`, { action }),
  );
  const together = group ? ` The decision holds for all ${group.length} starts of its sync point.` : '';
  const why = (error?.detail ?? 'The host did not answer in time.') + together;
  return row(id, acceptedAt, { ...start, target: targetOf(start), why, buttons });
}

function deadLetterRow(letter) {
  const { kind, id } = letter;
  const url = `/v1/dead-letters/${encodeURIComponent(id)}`;
  const again = kind === 'start' ? 'It is sent to the host again.' : 'Its consumer is offered it again.';
  const buttons = [
    decision(['Replay', again], { noun: kind, id }, 'POST', `${url}/replay`),
    decision(['Discard', 'It is given up for good.'], { noun: kind, id }, 'DELETE', url),
  ];
  return kind === 'start'
    ? row(id, letter.acceptedAt, { ...letter, target: targetOf(letter), why: letter.error?.detail, buttons })
    : row(id, letter.failedAt, {
        ...letter.reply,
        target: `Reply in ${letter.queue}`,
        why: letter.reason,
        buttons,
      });
}

function unitRow({ id, status, since, reason, forced, damage, partners }) {
  const buttons = (status === 'indoubt' ? ['commit', 'backout'] : ['forget']).map((action) =>
    decision(UNIT_RESOLUTIONS[action], { noun: 'unit of work', id }, 'POST', `/v1/uows/${id}/resolve`, {
      action,
    }),
  );
  const unsettled = partners.filter(({ settled }) => !settled).map(({ sysid, role }) => `${sysid} (${role})`);
  const facts = [
    damage,
    reason,
    forced && `decided by ${forced === 'operator' ? 'an operator' : `its ${forced} setting`}`,
    unsettled.length > 0 && `waits for ${unsettled.join(', ')}`,
  ];
  const state = status === 'indoubt' ? 'In doubt' : status === 'committed' ? 'Committed' : 'Backed out';
  const target = damage ? badge('bad', `${state}, damaged`) : badge('warn', state);
  return row(id, since, { target, why: facts.filter(Boolean).join('; '), buttons });
}

const LISTS = [
  {
    title: 'Starts in doubt',
    read: async () => (await get(`/v1/indoubt?limit=${SHOWN}`)).starts,
    toRow: inDoubtRow,
    headings: ['Start', 'Accepted'],
    advice:
      'The host may or may not have these. On a recoverable session they settle when the link returns, unless the store went back in time or the host was cold-started; otherwise look on the host first.',
    none: 'No start is in doubt.',
  },
  {
    title: 'Units of work',
    read: async () => (await get('/v1/uows')).uows.slice(0, SHOWN),
    toRow: unitRow,
    headings: ['Unit of work', 'Since'],
    advice:
      'Most settle when the partner returns. Decide only if it cannot, and after you have found out what it did.',
    none: 'No unit of work is shunted or damaged.',
  },
  {
    title: 'Dead letters',
    read: async () => (await get(`/v1/dead-letters?limit=${SHOWN}`)).deadLetters,
    toRow: deadLetterRow,
    headings: ['Start or reply', 'Time'],
    advice: 'These kept failing. Mend the cause, then replay them.',
    none: 'There is no dead letter.',
  },
];

async function listPanel({ title, read, toRow, headings, advice, none }) {
  try {
    const items = await read();
    if (items.length === 0) return panel(title, null, empty(none));
    const more = items.length === SHOWN && empty(`These are the first ${SHOWN}.`);
    return panel(
      title,
      null,
      h('p.advice', advice),
      table([...headings, 'Why', '>Actions'], items.map(toRow)),
      more,
    );
  } catch (error) {
    return panel(title, null, h('p.empty.bad', `Cannot be read: ${error.message}`));
  }
}

export const decisionsPage = () => Promise.all(LISTS.map(listPanel));
