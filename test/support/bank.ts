// Drives BANK through a gateway's HTTP API.
import { expect } from 'vitest';

type Post = (path: string, body?: unknown) => Promise<{ status: number; body: any }>;

export function teller(client: { post: Post }) {
  const must = async (path: string, body?: object) => {
    const answer = await client.post(path, body);
    expect(answer.status, JSON.stringify(answer.body)).toBeLessThan(300);
    return answer.body;
  };
  /** A conversation with BANK. `run` gives whatever a command answers, and `ask` gives BANK's replies. */
  const open = async (sysid: string, uow?: string, protocol = 'appc') => {
    const { id } = await must('/v1/conversations', { sysid, uow });
    const path = `/v1/conversations/${id}`;
    if (protocol === 'appc') await must(`${path}/connect-process`, { procname: 'BANK' });
    let code = protocol === 'appc' ? '' : 'BANK ';
    const say = (command: string, request: string) => {
      const records = [code + request];
      code = '';
      return must(`${path}/${command}`, { records });
    };
    return {
      path,
      run: async (command: string, body?: object) => (await client.post(`${path}/${command}`, body)).body,
      ask: async (request: string) => (await say('converse', request)).records.join(),
      tell: (request: string) => say('send', request),
    };
  };
  return {
    open,
    begin: async (policy = {}): Promise<string> => (await must('/v1/uows', policy)).id,
    syncpoint: (uow: string) => must(`/v1/uows/${uow}/syncpoint`),
    rollback: (uow: string) => must(`/v1/uows/${uow}/rollback`),
  };
}
