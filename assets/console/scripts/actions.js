// Asks before an action, runs it, and says how it went.
import { byId, h } from './dom.js';

const OUTCOME_SHOWN_MS = 6000;
let hideOutcome;
let operator = false;

/** A viewer is offered no action. */
export const mayAct = () => operator;

export function allowActions(allowed) {
  operator = allowed;
}

/** A failure stays until it is dismissed. */
export function tell(words, failed = false) {
  const place = byId('outcome');
  const dismiss = () => place.replaceChildren();
  clearTimeout(hideOutcome);
  if (!failed) hideOutcome = setTimeout(dismiss, OUTCOME_SHOWN_MS);
  const button = failed && h('button', { type: 'button', onclick: dismiss }, 'Dismiss');
  place.replaceChildren(h(failed ? 'p.notice.bad' : 'p.notice.good', h('span', words), button));
}

/** Resolves with undefined if the operator backs out, which is where the focus starts. */
function confirm(label, { question, consequence, option, asksReason }) {
  const dialog = document.querySelector('dialog');
  const checkbox = h('input', { type: 'checkbox' });
  const reason = h('input', { type: 'text', maxlength: 1000 });
  dialog.returnValue = '';
  dialog.replaceChildren(
    h('h2', { id: 'question' }, question),
    h('p', consequence),
    option ? h('label', checkbox, option) : '',
    asksReason ? h('label.reason', 'Reason, for the history and the audit log', reason) : '',
    h(
      'div.buttons',
      h('button', { type: 'button', autofocus: true, onclick: () => dialog.close() }, 'Cancel'),
      h('button.primary', { type: 'button', onclick: () => dialog.close('yes') }, label),
    ),
  );
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.onclose = () =>
      resolve(
        dialog.returnValue === 'yes'
          ? { option: checkbox.checked, reason: reason.value.trim() || undefined }
          : undefined,
      );
  });
}

/** `run` resolves with the words for its success. Without a `question` nothing is asked first. */
export async function perform(label, { run, ...asking }) {
  const answer = asking.question ? await confirm(label, asking) : {};
  if (!answer) return;
  tell('Working…');
  clearTimeout(hideOutcome);
  try {
    tell(await run(answer));
  } catch (error) {
    tell(`${label}: ${error.message}`, true);
  }
  window.dispatchEvent(new Event('acted'));
}

/** `subject` tells a screen reader which of many such buttons this is. */
export function actionButton(label, { subject, ...action }) {
  const attributes = { type: 'button', 'aria-label': subject && `${label}: ${subject}` };
  return operator && h('button', { ...attributes, onclick: () => perform(label, action) }, label);
}
