/** What the CPU spends time on. */
export const Phase = {
  outside: 0,
  interpreter: 1,
  compiledCode: 2,
  translation: 3,
  hostCompiler: 4,
  tlbMisses: 5,
  helpers: 6,
} as const;

const NAMES = ['', 'interpreter', 'compiled code', 'translation', 'V8 compiling', 'TLB misses', 'helpers'];

/** Splits time among the phases, if it is enabled: reading the time at every change slows the CPU. */
export class PhaseTimer {
  private readonly totals = new Float64Array(NAMES.length);
  private current: number = Phase.outside;
  private since = 0;

  constructor(readonly enabled: boolean) {}

  /** @returns The phase that ends. */
  enter(phase: number): number {
    const previous = this.current;
    if (!this.enabled || phase === previous) return previous;
    const now = performance.now();
    this.totals[previous] += now - this.since;
    this.since = now;
    this.current = phase;
    return previous;
  }

  during<Result>(phase: number, action: () => Result): Result {
    const previous = this.enter(phase);
    const result = action();
    this.enter(previous);
    return result;
  }

  milliseconds(): Record<string, number> {
    return this.enabled ? Object.fromEntries(NAMES.slice(1).map((name, index) => [name, this.totals[index + 1]])) : {};
  }
}
