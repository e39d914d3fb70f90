import { type Disposable, Errno, fail } from '@emu390/core';
import type { Kernel, MemoryCharge, Task, TaskLocal } from '@emu390/linux';
import { CONTROL_BLOCK, type ControlBlock } from './control-block.js';
import type { LiveControls } from './live-controls.js';

/** The block in force, and the one that a broadcast will put in force. */
export type BlockKind = 'live' | 'broadcast';

interface ThreadState {
  broadcast?: ControlBlock;
  readonly charge: MemoryCharge;
}

/** The control blocks of every thread. A new thread or child has none, and exec keeps them. */
export class ThreadBlocks implements Disposable {
  private readonly states: TaskLocal<ThreadState>;

  constructor(
    kernel: Kernel,
    private readonly live: LiveControls,
    private readonly failAllocation?: (task: Task) => boolean,
  ) {
    this.states = kernel.createTaskLocal<ThreadState>({
      create: () => ({ charge: kernel.memory.charge(0) }),
      exit: ({ charge }) => charge.dispose(),
    });
  }

  get(task: Task, kind: BlockKind): ControlBlock | undefined {
    return kind === 'live' ? this.live.get(task.registers) : this.states.get(task).broadcast;
  }

  /** Replaces, creates or drops a block. Creating one can fail with ENOMEM. */
  set(task: Task, kind: BlockKind, block: ControlBlock | undefined): void {
    if (block && !this.get(task, kind) && this.failAllocation?.(task)) fail(Errno.ENOMEM);
    const state = this.states.get(task);
    const other = this.get(task, kind === 'live' ? 'broadcast' : 'live');
    state.charge.resize([block, other].filter(Boolean).length * CONTROL_BLOCK.size);
    if (kind === 'live') this.live.set(task.registers, block);
    else state.broadcast = block;
  }

  /** Makes the thread's broadcast block, if it has one, its live block. This needs no memory. */
  promote(task: Task): void {
    const block = this.get(task, 'broadcast');
    if (!block) return;
    this.live.set(task.registers, block);
    this.set(task, 'broadcast', undefined);
  }

  dispose(): void {
    this.states.dispose();
  }
}
