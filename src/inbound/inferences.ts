// What was inferred about the layouts of back ends and bridges, for `check`.
import type { Config } from '../config/load.js';
import { readLayout } from '../core/copybook-file.js';
import { imsHeader } from '../services/mapping/ims-header.js';
import { inferredIn, type Inferred, type LayoutsInUse } from '../services/mapping/inferences.js';
import type { Systems } from '../systems/systems.js';
import { Layouts } from './backends/layouts.js';
import type { InboundSettings } from './settings.js';

export function inferredInInbound(
  { settings, baseDirectory }: Config<InboundSettings>,
  systems: Systems,
): Inferred {
  const used: [string, LayoutsInUse][] = [];
  for (const [name, backend] of Object.entries(settings.backends)) {
    for (const system of backend.from?.map((sysid) => systems.get(sysid)) ?? systems.all) {
      used.push([`backends.${name}`, new Layouts(backend, system, name, baseDirectory).mapping]);
    }
  }
  for (const [name, bridge] of Object.entries(settings.bridges)) {
    if (typeof bridge.convert !== 'object') continue;
    const [from, to] = [systems.get(bridge.from), systems.get(bridge.to)];
    const unknown = from.rules.queuesMessages || to.rules.queuesMessages ? undefined : 0;
    for (const [given, { page }] of [
      [bridge.convert.request, from],
      [bridge.convert.reply, to],
    ] as const) {
      if (typeof given === 'string') continue;
      const layout = readLayout({ ...given, page }, baseDirectory);
      const header = imsHeader(layout, { prefix: given.prefix ?? unknown });
      const inferences = [...(layout.inferences ?? []), ...header.inferences];
      used.push([`bridges.${name}`, { segments: [{ layout, inferences }] }]);
    }
  }
  return inferredIn(used);
}
