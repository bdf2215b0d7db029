// Both ends of a conversation, over a real SNA session on loopback.
import { onTestFinished } from 'vitest';
import { codePage } from '../../codecs/ebcdic/index.js';
import { Conversation } from '../../src/conversation/index.js';
import type { Channel, PartnerKind, Protocol } from '../../src/core/link.js';
import { nodeEnv } from '../../src/net/node-env.js';
import { driverOf } from '../../src/protocols/index.js';
import { reader, soon, startHost, startLink } from '../support/sna.js';

export const page = codePage(37);
export const ebcdic = (...texts: string[]) => texts.map((text) => page.encode(text));
export const common = (protocol: Protocol, kind: PartnerKind = 'cics') => ({
  clock: nodeEnv,
  rules: driverOf(protocol).rules(kind),
  codePage: page,
});

export async function open(protocol: 'lu61' | 'appc', settings: any = {}, hostOptions = {}) {
  const synclevel = 2;
  const { link: hostLink, address, host } = await startHost({ protocol, bind: { synclevel } }, hostOptions);
  const link = await startLink(address, { protocol, kind: settings.partner ?? 'cics', synclevel });
  const attached = new Promise<Channel>((resolve) => hostLink.onAttach(resolve));
  const front = new Conversation(await link.allocate(soon()), {
    ...common(protocol, settings.partner),
    ...settings,
  });
  onTestFinished(() => front.abandon());
  /** The partner's end as bare flows. */
  const flows = async () => {
    const channel = await attached;
    return { channel, next: reader(channel) };
  };
  return { front, attached, flows, link, host };
}

export const failure = (command: Promise<unknown>): Promise<any> =>
  command.then(
    () => Promise.reject(new Error('the command did not fail')),
    (error) => error,
  );
