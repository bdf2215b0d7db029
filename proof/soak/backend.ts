// A back end that answers each message with its own records.
import type { AddressInfo } from 'node:net';
import express from 'express';

const server = express()
  .post('/', express.json(), (request, response) => {
    response.json({ records: (request.body as { records: string[] }).records });
  })
  .listen(0, '127.0.0.1', () => {
    console.log(JSON.stringify({ url: `http://127.0.0.1:${(server.address() as AddressInfo).port}/` }));
  });
server.keepAliveTimeout = 65_000;
