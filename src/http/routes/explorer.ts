// The OpenAPI document, and Swagger UI from our own copy so that it needs no internet.
import { createRequire } from 'node:module';
import path from 'node:path';
import { z } from 'zod';
import { packageFile } from '../../core/package.js';
import type { Gateway } from '../../gateway/gateway.js';
import { openApiDocument } from '../openapi/document.js';
import { visibleTo } from '../openapi/visible.js';
import { route, type Route } from '../route.js';
import { fileRoute } from './files.js';

export function explorerRoutes(gateway: Gateway, routes: () => readonly Route[]): Route[] {
  let { settings } = gateway.config;
  gateway.onReload((next) => Promise.resolve(() => void (settings = next.settings)));
  const swagger = path.dirname(createRequire(import.meta.url).resolve('swagger-ui-dist/package.json'));
  return [
    route({
      method: 'get',
      path: '/openapi.json',
      tag: 'Operations',
      summary: 'This document, with what the caller may call',
      access: 'caller',
      answers: { 200: z.looseObject({ openapi: z.string() }) },
      handle: ({ caller }) => ({
        status: 200,
        body: openApiDocument({ settings, ...visibleTo(caller, gateway, routes()) }),
      }),
    }),
    fileRoute('/docs', packageFile('assets/explorer/index.html'), 'caller'),
    fileRoute('/docs/explorer.js', packageFile('assets/explorer/explorer.js'), 'caller'),
    fileRoute('/docs/swagger-ui.css', path.join(swagger, 'swagger-ui.css'), 'caller'),
    fileRoute('/docs/swagger-ui-bundle.js', path.join(swagger, 'swagger-ui-bundle.js'), 'caller'),
  ];
}
