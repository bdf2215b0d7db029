// Run it with: node --test
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { startSandbox } from 'lu61-gateway';
import { runTransaction, sendMessage } from './front-end.js';

await test('the front end', async (context) => {
  const sandbox = await startSandbox();
  context.after(() => sandbox.close());
  const run = (transaction, ...inputs) => runTransaction(sandbox, 'IMSA', transaction, inputs);
  const ask = async (route) => (await fetch(`${sandbox.simulator}/${route}`)).json();

  await context.test('a reply comes with a request for a syncpoint, or without', async () => {
    assert.deepEqual(await run('ECHO', ['ONE', 'TWO']), [['ONE', 'TWO']]);
    assert.deepEqual(await run('INQUIRY', ['ONE']), [['ONE']]);
  });

  await context.test('a reply of several chains is received to its end', async () => {
    assert.deepEqual(await run('AUTOPAGE', ['PAGE 1', 'PAGE 2']), [['PAGE 1', 'PAGE 2']]);
  });

  await context.test('a conversational transaction gives the turn back until it ends', async () => {
    const replies = await run('IVTCV', ['DISPLAY LAST1'], ['END'], ['DISPLAY LAST2']);
    const messages = replies.map(([segment]) => segment.slice(0, 40).trim());
    assert.deepEqual(messages, ['ENTRY WAS DISPLAYED', 'CONVERSATION HAS ENDED']);
  });

  await context.test('SEND LAST and SYNCPOINT queue a message', async () => {
    await sendMessage(sandbox, 'IMSA', 'TALLY', ['PAYMENT 1']);
    while ((await ask('tally')).messages.length === 0) await sleep(20);
    assert.deepEqual(await ask('tally'), { messages: ['PAYMENT 1'] });
  });

  await context.test('a condition says whether the work happened', async () => {
    await assert.rejects(runTransaction(sandbox, 'NONE', 'ECHO', [['ONE']]), {
      condition: 'SYSIDERR',
      outcome: 'not-sent',
    });
    await assert.rejects(run('ABEND', ['ONE']), { message: /DFS555I/, outcome: 'rejected' });
  });

  await context.test('a failure of the program itself gives the session back', async () => {
    const { sessions } = sandbox.linkStatus('IMSA');
    for (let attempt = 0; attempt <= sessions; attempt++)
      await assert.rejects(run('ECHO', ['€']), { name: 'CodecError' });
    assert.deepEqual(await run('ECHO', ['ONE']), [['ONE']]);
  });

  await context.test('no command broke a rule of the session', async () => {
    assert.equal((await ask('violations')).count, 0);
  });
});
