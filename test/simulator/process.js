// The built simulator as a process of its own, for tests that kill it.
import { startSimulator } from '../../dist/src/simulator/index.js';

const { url, dlsw, cicsweb } = await startSimulator({ dataDirectory: process.argv[2], port: 0 });
process.on('disconnect', () => process.exit());
process.send({ url, dlsw, cicsweb });
