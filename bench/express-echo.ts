// The baseline for calls: a bare express route that only echoes the JSON.
import type { AddressInfo } from 'node:net';
import express from 'express';

const server = express()
  .post('/', express.json(), (request, response) => void response.json(request.body))
  .listen(0, '127.0.0.1', () => {
    console.log(JSON.stringify({ url: `http://127.0.0.1:${(server.address() as AddressInfo).port}/` }));
  });
