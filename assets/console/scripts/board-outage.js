// Runs in bull-board's page, which would show a gateway or a Redis that does not answer as having no queues.
import { get } from './api.js';
import { byId, h } from './dom.js';

const REFRESH_MS = 3000;
const STYLE = 'margin: 24px; padding: 16px; border: 2px solid #b8271f; background: #fff; color: #b8271f';

const words = h('span');
const notice = h(
  'p',
  { role: 'alert', style: STYLE, hidden: true },
  words,
  h('a', { href: '/console#queues' }, 'Back to the console'),
);
document.body.prepend(notice);

async function trouble() {
  try {
    const { backlog, redisFailure } = await get(`/console/overview?since=${Number.MAX_SAFE_INTEGER}`);
    return backlog ? undefined : (redisFailure ?? 'Redis does not answer');
  } catch (error) {
    return error.message;
  }
}

for (;;) {
  const why = await trouble();
  words.textContent = why ? `The queues cannot be read. ${why}. ` : '';
  notice.hidden = !why;
  byId('root').style.display = why ? 'none' : '';
  await new Promise((resolve) => setTimeout(resolve, REFRESH_MS));
}
