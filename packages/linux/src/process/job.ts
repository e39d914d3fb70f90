import { Emitter } from '@emu390/core';
import { Signal } from '../signals/signal.js';
import { exitGroup } from './exit.js';
import type { Process } from './process.js';

/** A process that the host started, and all its descendants. */
export class Job {
  first: Process | undefined;
  /** Those that have not exited. */
  readonly processes = new Set<Process>();
  /** The kernel, a plugin or one of the host's streams threw, and the job cannot go on. */
  readonly failed = new Emitter<[error: unknown]>();

  /** @param launcherId Stands for the host: the first process's parent, and the leader of its group and session. */
  constructor(readonly launcherId: number) {}

  /** Ends all its processes at once. No task may be in the middle of a step. */
  kill(): void {
    for (const process of this.processes) exitGroup(process, { code: 0, signal: Signal.SIGKILL });
  }
}
