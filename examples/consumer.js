// A consumer that needs only BullMQ: it prints replies, and answers the requests that IMS begins.
//
//   node examples/consumer.js REDIS_URL
//
// `lu61 demo --json` prints the URL.
import { Queue, Worker } from 'bullmq';

const [url] = process.argv.slice(2);
if (!url) {
  console.error('usage: node examples/consumer.js REDIS_URL');
  process.exit(2);
}
const options = { connection: { url } };
const starts = new Queue('lu61-starts', options);

// A job can come twice, always under the same id. Keep that id with whatever it changes.
const replies = new Worker(
  'lu61-replies-DEMO',
  ({ data: { startId, records, error } }) => {
    console.log(`reply to ${startId}: ${error ? error.detail : records.join(' ')}`);
    return Promise.resolve();
  },
  options,
);

const requests = new Worker(
  'lu61-replies-ASK',
  async ({ data: { id, sysid, rtransid, rtermid, records } }) => {
    await starts.add('answer', {
      sysid,
      transid: rtransid,
      termid: rtermid,
      records: [`YOU SAID ${records.join(' ')}`],
      // However often this runs, IMS gets one answer.
      idempotencyKey: id,
    });
    console.log(`answered ${rtermid}`);
  },
  options,
);

const parts = [replies, requests, starts];
for (const part of parts) part.on('error', (error) => console.error(error.message));

async function stop() {
  for (const part of parts) await part.close();
}
for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => void stop());
