// Finds the route that a request is for.
import type { Template } from './template.js';

interface Branch<Entry> {
  fixed: Map<string, Branch<Entry>>;
  parameter?: Branch<Entry>;
  /** By method, in upper case. */
  entries: Map<string, { entry: Entry; template: Template }>;
}

const newBranch = <Entry>(): Branch<Entry> => ({ fixed: new Map(), entries: new Map() });

export class RouteTable<Entry> {
  readonly #root = newBranch<Entry>();

  add(template: Template, entry: Entry): void {
    let branch = this.#root;
    for (const step of template.steps) {
      if (typeof step === 'string' && !branch.fixed.has(step)) branch.fixed.set(step, newBranch());
      branch =
        typeof step === 'string'
          ? (branch.fixed.get(step) as Branch<Entry>)
          : (branch.parameter ??= newBranch());
    }
    branch.entries.set(template.method.toUpperCase(), { entry, template });
  }

  /** Throws a `URIError` for a path that is not valid percent-encoding. */
  find(method: string, url: string): { entry: Entry; params: Record<string, string> } | undefined {
    const end = url.indexOf('?');
    const path = url.slice(1, end < 0 ? undefined : end);
    const steps = path.includes('%') ? path.split('/').map(decodeURIComponent) : path.split('/');
    const search = (
      branch: Branch<Entry> | undefined,
      depth: number,
    ): ReturnType<Branch<Entry>['entries']['get']> => {
      const step = steps[depth];
      if (!branch) return undefined;
      if (step === undefined)
        return branch.entries.get(method) ?? (method === 'HEAD' ? branch.entries.get('GET') : undefined);
      return (
        search(branch.fixed.get(step), depth + 1) ?? (step ? search(branch.parameter, depth + 1) : undefined)
      );
    };
    const found = search(this.#root, 0);
    if (!found) return undefined;
    const params: Record<string, string> = {};
    found.template.steps.forEach((step, index) => {
      if (typeof step === 'object') params[step.name] = steps[index] as string;
    });
    return { entry: found.entry, params };
  }
}
