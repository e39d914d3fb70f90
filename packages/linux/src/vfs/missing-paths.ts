import { Errno, isSystemError } from '@emu390/core';
import type { ByteString } from '../abi/byte-string.js';
import type { Task } from '../process/task.js';

/**
 * Answers runs of lookups below a directory that does not exist. glibc's loader tries a thousand such paths for each
 * directory of libraries that ld.so.cache does not cover, in every process.
 *
 * What it knows lasts only while one task makes failing lookups back to back, so the guest cannot have changed it.
 */
export class MissingPaths {
  /** With a slash at its end. */
  private directory: ByteString | undefined;
  /** The scheduler's moment of the last failure. */
  private moment = Number.NaN;

  /** What `lookUp` gives, which must look `path` up and create nothing. ENOENT comes back as minus its number. */
  answer<Result>(task: Task, path: ByteString, lookUp: () => Result): Result | number {
    if (!task.hasProgram || path[0] !== '/') return lookUp();
    const { moment } = task.kernel.scheduler;
    if (moment !== this.moment + 1 || this.directory === undefined || !path.startsWith(this.directory)) {
      this.directory = undefined;
      try {
        return lookUp();
      } catch (error) {
        if (!isSystemError(error, Errno.ENOENT)) throw error;
      }
    }
    this.moment = moment;
    return -Errno.ENOENT;
  }

  /** The lookup under way has found that no path which starts with this one can exist. */
  learn(directory: ByteString): void {
    this.directory = directory;
  }
}
