// Requests to the gateway's own routes that work against the simulator. A route that needs the id of earlier work,
// or that stops a system, has none, so the explorer asks for it.
export const DEMO_EXAMPLES: Readonly<Record<string, { path?: Record<string, string>; body?: object }>> = {
  'post /v1/systems/{sysid}/converse': { path: { sysid: 'IMSA' }, body: { records: ['ECHO HELLO'] } },
  'post /v1/systems/{sysid}/link': {
    path: { sysid: 'CICW' },
    body: { program: 'REVERSE', commarea: 'HELLO' },
  },
  'post /v1/systems/{sysid}/ship': {
    path: { sysid: 'CICW' },
    body: { commands: [{ command: 'link', program: 'REVERSE', commarea: 'HELLO' }] },
  },
  'post /v1/conversations': { body: { sysid: 'CICA' } },
  'post /v1/starts': { body: { sysid: 'IMSA', termid: 'AECHO', rtransid: 'DEMO', records: ['HELLO'] } },
  'post /v1/retrieve': { body: { transid: 'DEMO', wait: 5000 } },
  'get /v1/systems/{sysid}': { path: { sysid: 'IMSA' } },
  'post /v1/indoubt/resolve': { body: { action: 'resend', ids: ['no-such-start'] } },
};
