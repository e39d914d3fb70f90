import type { Disposable } from '@emu390/core';
import type { Task } from './task.js';

export interface ThreadRegister {
  readonly name: string;
  readonly bits: 32 | 64 | 128;
  /** An unsigned integer by default. */
  readonly type?: 'code-pointer' | 'data-pointer' | 'float' | 'vector';
  /** @returns Its bits, or undefined if this thread does not have it now. */
  get(task: Task): bigint | undefined;
  /** Fails with an error number to refuse the value. */
  set(task: Task, bits: bigint): void;
}

export interface RegisterSet {
  /** The name of its feature in a GDB target description: one that GDB knows, or a new one such as `com.example.x`. */
  readonly name: string;
  /** As in `info registers GROUP`. */
  readonly group?: string;
  readonly registers: readonly ThreadRegister[];
}

/** Registers that plugins show to debuggers, beside those of the CPU. Neither side needs to know the other. */
export class RegisterSets {
  private readonly sets = new Set<RegisterSet>();

  add(set: RegisterSet): Disposable {
    this.sets.add(set);
    return { dispose: (): void => void this.sets.delete(set) };
  }

  list(): RegisterSet[] {
    return [...this.sets];
  }
}
