/** Prints each finding as it is made. */
export class Verdicts {
  passed = 0;
  failed = 0;

  expect(holds: boolean, finding: string): void {
    console.log(`${holds ? 'ok    ' : 'FAILED'} ${finding}`);
    if (holds) this.passed++;
    else this.failed++;
  }
}

export class Counts {
  readonly #counts = new Map<string, number>();

  add(name: string): void {
    this.#counts.set(name, this.of(name) + 1);
  }

  of(name: string): number {
    return this.#counts.get(name) ?? 0;
  }

  only(...names: string[]): boolean {
    return [...this.#counts.keys()].every((name) => names.includes(name));
  }

  toString(): string {
    return [...this.#counts].map(([name, count]) => `${count} ${name}`).join(', ');
  }
}
