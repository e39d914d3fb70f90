import { type Disposable, Errno, PAGE_SIZE } from '@emu390/core';
import { encodeText, fromByteString } from '../abi/byte-string.js';
import { succeeds } from '../failures.js';
import type { Kernel } from '../kernel.js';
import { READ_WRITE } from '../memory/mapping.js';
import { pageUp } from '../memory/pages.js';
import { ERESTARTNOINTR, ERESTARTSYS } from '../process/blocking.js';
import type { Task } from '../process/task.js';
import { SYSCALL_NUMBERS, type SyscallName } from '../s390x/syscall-numbers.js';
import { startSyscall } from '../scheduler/syscall-call.js';
import { listedArguments, MAX_ARGUMENTS } from '../syscalls/framework/index.js';
import { createFirstTask } from './first-task.js';
import type { ProcessOptions } from './options.js';

/**
 * A number goes in a register, and `null` is 0. A string is passed by pointer, as UTF-8 with a NUL.
 * So are bytes, which afterwards hold whatever the call left in them.
 */
export type HostArgument = number | bigint | null | string | ArrayBufferView;

/** A process with no program, through which the host makes system calls. It starts with no open file. */
export class HostProcess implements Disposable {
  readonly task: Task;

  /** @internal */
  constructor(kernel: Kernel, options: ProcessOptions) {
    this.task = createFirstTask(kernel, options);
  }

  /**
   * Makes a system call, given by name or number, and waits if it blocks.
   * @returns What a guest would find in r2, so an error is minus its number.
   */
  call(call: string | number, ...args: HostArgument[]): Promise<number | bigint> {
    const { kernel, process } = this.task;
    const held = [kernel.scheduler.keepAlive()];
    return new Promise<number | bigint>((resolve, reject) => {
      this.checkReady();
      held.push(process.job.failed.subscribe(reject));
      held.push(process.exited.subscribe(() => reject(new Error(`the process ended during ${call}`))));
      this.start(call, args, resolve);
    }).finally(() => {
      for (const resource of held) resource.dispose();
    });
  }

  /** Like {@link call}, for a call that does not block. @throws Error if it would, after giving it up. */
  callSync(call: string | number, ...args: HostArgument[]): number | bigint {
    let outcome: number | bigint | undefined;
    this.checkReady();
    const copies = this.start(call, args, (result) => {
      outcome = result;
    });
    if (outcome !== undefined) return outcome;
    if (this.task.hasExited) throw new Error(`the process ended during ${call}`);
    this.task.blockedCall?.abandon();
    copies.dispose();
    throw new Error(`${call} would block; make it with call(), which can wait`);
  }

  /** Maps zeroed memory that lasts, for a structure that another points to. Reach it through `task.memory`. */
  allocate(length: number): number {
    const { memory } = this.task;
    const size = pageUp(length) || PAGE_SIZE;
    // The page after it stays vacant, so that a call that overruns it fails with EFAULT.
    const start = memory.findRoom(size + PAGE_SIZE);
    memory.map({ start, end: start + size, protection: READ_WRITE });
    return start;
  }

  dispose(): void {
    this.task.process.job.kill();
  }

  private checkReady(): void {
    if (this.task.hasExited) throw new Error('the process has ended');
    if (this.task.blockedCall) throw new Error('the process is still in an earlier system call');
  }

  /** @returns What frees the copies of the arguments, if the call is given up. */
  private start(call: string | number, args: HostArgument[], done: (result: number | bigint) => void): Disposable {
    if (args.length > MAX_ARGUMENTS) throw new RangeError(`a system call takes at most ${MAX_ARGUMENTS} arguments`);
    const number = this.numberOf(call);
    const { memory } = this.task;
    const copies: { readonly address: number; readonly bytes: Uint8Array }[] = [];
    const values = args.map((value) => {
      if (value === null || typeof value === 'number' || typeof value === 'bigint') return value ?? 0;
      const bytes =
        typeof value === 'string'
          ? fromByteString(`${encodeText(value)}\0`)
          : new Uint8Array(value.buffer, value.byteOffset, value.byteLength);
      const address = this.allocate(bytes.length);
      memory.write(address, bytes);
      copies.push({ address, bytes });
      return address;
    });
    const dispose = (): void => {
      for (const { address, bytes } of copies) {
        succeeds(() => memory.readInto(address, bytes));
        memory.unmap(address, address + (pageUp(bytes.length) || PAGE_SIZE));
      }
    };
    startSyscall(this.task, number, listedArguments(values), (task, result) => {
      dispose();
      task.signals.restoreMask();
      done(result === -ERESTARTSYS || result === -ERESTARTNOINTR ? -Errno.EINTR : result);
      task.kernel.scheduler.wake(task);
    });
    return { dispose };
  }

  private numberOf(call: string | number): number {
    if (typeof call === 'number') return call;
    const added = this.task.kernel.syscalls.find(call);
    if (added) return added.number;
    if (Object.hasOwn(SYSCALL_NUMBERS, call)) return SYSCALL_NUMBERS[call as SyscallName];
    throw new RangeError(`neither s390x Linux nor a plugin of this machine has a system call "${call}"`);
  }
}
