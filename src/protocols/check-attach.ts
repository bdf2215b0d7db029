// Finds, when the configuration loads, a service or a bridge whose every message would be refused.
import { messageOf } from '../core/errors.js';
import type { HostRules } from '../core/rules.js';
import type { System } from '../core/system.js';

type Destination = Parameters<HostRules['address']>[0];

function faultOf({ name, rules, page }: System, destination: Destination): string | undefined {
  try {
    rules.attach(rules.address(destination), page);
    return undefined;
  } catch (error) {
    return `${name}: ${messageOf(error).replace(/^(attach\.)?\w+: /, '')}`;
  }
}

/** Throws unless at least one of the systems can attach at least one of the destinations. */
export function checkAttach(systems: readonly System[], destinations: readonly Destination[]): void {
  const faults = destinations.flatMap((each) => systems.map((system) => faultOf(system, each)));
  const [first] = destinations;
  if (!first || faults.length === 0 || faults.includes(undefined)) return;
  const names = [first.editor, first.transaction].filter(Boolean).join(' with ');
  throw new Error(`cannot attach ${names} on ${faults.slice(0, systems.length).join(', or on ')}`);
}

/** Warnings for the names that some of the systems drop or refuse, although others may take them. */
export function unusedNames(systems: readonly System[], destination: Destination): string[] {
  const { editor, component = 1 } = destination;
  return systems
    .filter(({ rules }) => !rules.editsInput)
    .flatMap((system) => {
      const fault = editor && faultOf(system, destination);
      const dropped = [editor && !fault && `editor ${editor}`, component > 1 && `component ${component}`];
      return [
        ...(fault ? [`editor ${editor} fails every call that goes to ${fault}`] : []),
        ...dropped
          .filter(Boolean)
          .map((name) => `${name} has no effect on ${system.name}, whose protocol does not carry it`),
      ];
    });
}
