import { z } from 'zod';
import { flag } from './fields.js';

const MEBIBYTE = 1024 * 1024;

export const httpSettings = z.strictObject({
  host: z.string().default('127.0.0.1').describe('The address to listen on'),
  port: z.int().min(0).max(0xffff).default(8061).describe('The port to listen on; 0 takes any free one'),
  tls: z
    .strictObject({
      cert: z.string().describe("PEM file of the gateway's certificate and its chain"),
      key: z.string().describe('PEM file of its private key'),
      clientCa: z.string().optional().describe('PEM file. Every client must then have a certificate from it'),
    })
    .optional()
    .describe('Serve HTTPS'),
  probes: z
    .strictObject({
      host: z.string().default('127.0.0.1').describe('The address on which probes and metrics are served'),
      port: z.int().min(0).max(0xffff).describe('The port for probes and metrics; 0 takes any free one'),
    })
    .optional()
    .describe('Also serve /healthz, /readyz and /metrics here, without TLS or a credential'),
  maxBodyBytes: z
    .int()
    .min(1)
    .max(256 * MEBIBYTE)
    .default(8 * MEBIBYTE)
    .describe('A larger request is answered 413'),
  maxBufferedBytes: z
    .int()
    .min(1)
    .default(128 * MEBIBYTE)
    .describe('Bytes of all bodies and unread answers at once, and at least one body; more are answered 503'),
  maxRequests: z.int().min(1).default(2048).describe('Requests in progress at once; more are answered 503'),
  allowUnauthenticatedNetworkAccess: flag
    .default(false)
    .describe('Listen beyond loopback although nobody has to authenticate'),
});

export type HttpSettings = z.output<typeof httpSettings>;
