// The web service that the IMS program calls. It knows nothing of IMS.
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';

const CENTS = new Map(Object.entries({ BOLT: 25, NUT: 10 }));

export function price({ json: { item, quantity } }) {
  if (!CENTS.has(item)) throw new Error(`there is no item ${item}`);
  return { json: { totalCents: CENTS.get(item) * quantity } };
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  createServer((request, response) => {
    json(request)
      .then((message) => response.end(JSON.stringify(price(message))))
      .catch(() => response.writeHead(400).end());
  }).listen(3000, '127.0.0.1');
}
