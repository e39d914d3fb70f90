import type { Disposable } from '@emu390/core';
import type { HostProcess, Kernel, ProcessOptions } from '@emu390/linux';

/** A process of the machine on whose behalf the host makes system calls, and that process's `errno`. */
export class SyscallCaller implements Disposable {
  /** Set by a call that fails. One that succeeds leaves it alone. */
  errno = 0;
  private started: HostProcess | undefined;

  constructor(
    private readonly kernel: Kernel,
    private readonly options?: ProcessOptions,
  ) {}

  /** It is made on first use, so guests do not see it until then. */
  get process(): HostProcess {
    this.started ??= this.kernel.createHostProcess(this.options);
    return this.started;
  }

  /** Ends the process. */
  dispose(): void {
    this.started?.dispose();
  }
}
