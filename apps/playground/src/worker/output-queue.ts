/** A guest waits once the screen is this many bytes behind, so that a flood never delays Ctrl-C or Stop. */
const MOST_UNSHOWN = 2 ** 15;

/** Joins the writes of one turn of the machine into one message. */
export class OutputQueue {
  private readonly parts: Uint8Array[] = [];
  private unshown = 0;
  private readonly waiting: (() => void)[] = [];

  constructor(private readonly send: (bytes: Uint8Array) => void) {}

  write(bytes: Uint8Array): Promise<void> | undefined {
    if (this.parts.push(bytes) === 1) queueMicrotask(() => this.flush());
    this.unshown += bytes.length;
    return this.unshown > MOST_UNSHOWN ? new Promise((resume) => this.waiting.push(resume)) : undefined;
  }

  flush(): void {
    const parts = this.parts.splice(0);
    const joined = new Uint8Array(parts.reduce((sum, { length }) => sum + length, 0));
    let offset = 0;
    for (const part of parts) {
      joined.set(part, offset);
      offset += part.length;
    }
    if (joined.length > 0) this.send(joined);
  }

  shown(length: number): void {
    this.unshown -= length;
    if (this.unshown <= MOST_UNSHOWN) for (const resume of this.waiting.splice(0)) resume();
  }

  /** Settles when the terminal has given up all that it held back, or at once if that is `unwanted`. */
  async drained(unwanted: AbortSignal): Promise<void> {
    while (this.waiting.length > 0 && !unwanted.aborted) await new Promise((done) => setTimeout(done));
    this.flush();
  }
}
