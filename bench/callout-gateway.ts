// A gateway whose back end is a function, which only the library can have.
import { startGateway } from '../src/index.js';

const [config = '', dataDirectory] = process.argv.slice(2);
const gateway = await startGateway(config, {
  port: 0,
  dataDirectory,
  backends: { SAME: { answer: ({ records }) => ({ records }) } },
});
process.once('SIGTERM', () => void gateway.close());
console.log(JSON.stringify({ url: gateway.url }));
