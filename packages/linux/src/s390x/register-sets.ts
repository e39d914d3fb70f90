import type { Disposable } from '@emu390/core';
import type { Task } from '../process/task.js';

/** 64-bit registers that a plugin adds to each thread, as a debugger sees them. */
export interface RegisterSet {
  /** The feature's name in GDB's target description, such as `org.gnu.gdb.s390.gs`. */
  readonly feature: string;
  /** For `info registers GROUP`. */
  readonly group: string;
  readonly names: readonly string[];
  /** @returns A value for each name, or undefined if the thread has none now. */
  read(task: Task): readonly bigint[] | undefined;
  /** Sets all of them. It may fail as a system call does. */
  write(task: Task, values: readonly bigint[]): void;
}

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
