const MINUTE = 60_000;
const PERIODS = [MINUTE, 5 * MINUTE, 15 * MINUTE];

/** The number of runnable tasks, averaged over 1, 5 and 15 minutes. */
export class LoadAverage {
  readonly values = [0, 0, 0];

  constructor(private updatedAt: number) {}

  /** Records that `runnable` tasks wanted the CPU from the last update until `now`. */
  update(now: number, runnable: number): void {
    const elapsed = now - this.updatedAt;
    this.updatedAt = now;
    for (const [index, period] of PERIODS.entries()) {
      this.values[index] = runnable + (this.values[index] - runnable) * Math.exp(-elapsed / period);
    }
  }
}
