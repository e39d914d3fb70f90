/** In milliseconds. A partner that is keeping up is ready sooner than the shortest timer can fire. */
const EAGER_TIME = 0.25;
const LONGEST_PAUSE = 20;

/** For what Node cannot wait for: says when to look again, ever less often. */
export class BackOff {
  private waitingSince: number | undefined;
  private cancelPause: (() => void) | undefined;

  constructor(private readonly lookAgain: () => void) {}

  get isPaused(): boolean {
    return this.cancelPause !== undefined;
  }

  pause(): void {
    if (this.cancelPause) return;
    this.waitingSince ??= performance.now();
    const waited = performance.now() - this.waitingSince;
    const resume = (): void => {
      this.cancelPause = undefined;
      this.lookAgain();
    };
    if (waited < EAGER_TIME) {
      const immediate = setImmediate(resume);
      this.cancelPause = (): void => clearImmediate(immediate);
    } else {
      const timer = setTimeout(resume, Math.min(waited, LONGEST_PAUSE));
      this.cancelPause = (): void => clearTimeout(timer);
    }
  }

  succeeded(): void {
    this.waitingSince = undefined;
  }

  cancel(): void {
    this.cancelPause?.();
  }
}
