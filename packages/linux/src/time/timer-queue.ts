import type { Disposable } from '@emu390/core';

interface Timer {
  readonly deadline: number;
  readonly expire: () => void;
  /** Its place in the heap, or -1 once it is out. */
  index: number;
}

/** The machine's pending deadlines, on its monotonic clock. The scheduler fires them between tasks. */
export class TimerQueue {
  private readonly heap: Timer[] = [];

  constructor(private readonly earliestChanged: () => void) {}

  get nextDeadline(): number {
    return this.heap.length > 0 ? this.heap[0].deadline : Number.POSITIVE_INFINITY;
  }

  /** Calls `expire` once, at `deadline` or soon after. */
  at(deadline: number, expire: () => void): Disposable {
    const timer = { deadline, expire, index: this.heap.length };
    this.heap.push(timer);
    this.settle(timer);
    if (timer.index === 0) this.earliestChanged();
    return { dispose: (): void => this.remove(timer) };
  }

  /** @internal */
  fireDue(now: number): void {
    // Counted, so that a timer that sets itself again in the past cannot hold the scheduler here.
    for (let left = this.heap.length; left > 0 && this.nextDeadline <= now; left--) {
      const [timer] = this.heap;
      this.remove(timer);
      timer.expire();
    }
  }

  private remove(timer: Timer): void {
    const { index } = timer;
    if (index < 0) return;
    timer.index = -1;
    const last = this.heap.pop();
    if (last && last !== timer) {
      this.place(last, index);
      this.settle(last);
    }
    if (index === 0) this.earliestChanged();
  }

  /** Moves a timer up or down to where the heap's order wants it. */
  private settle(timer: Timer): void {
    const { heap } = this;
    while (timer.index > 0 && heap[(timer.index - 1) >> 1].deadline > timer.deadline) {
      this.swap(timer, heap[(timer.index - 1) >> 1]);
    }
    for (let child = timer.index * 2 + 1; child < heap.length; child = timer.index * 2 + 1) {
      if (child + 1 < heap.length && heap[child + 1].deadline < heap[child].deadline) child++;
      if (heap[child].deadline >= timer.deadline) return;
      this.swap(timer, heap[child]);
    }
  }

  private swap(one: Timer, other: Timer): void {
    const { index } = one;
    this.place(one, other.index);
    this.place(other, index);
  }

  private place(timer: Timer, index: number): void {
    this.heap[index] = timer;
    timer.index = index;
  }
}
