import type { Backups } from '../../operator/backups.js';
import { route, type Route } from '../route.js';

const TYPE = 'application/octet-stream';

export function backupRoute(backups: Backups): Route {
  return route({
    tag: 'Operations',
    access: 'operator',
    method: 'post',
    path: '/v1/backup',
    summary: 'A backup of the private Redis and the data directory, for `lu61 restore`',
    answers: { 200: TYPE },
    handle: async () => ({
      status: 200,
      headers: { 'content-type': TYPE },
      stream: await backups.take(),
    }),
  });
}
