import { Errno, isSystemError } from '@emu390/core';
import type { ByteString } from '../abi/byte-string.js';
import type { Task } from '../process/task.js';
import { resolvePath } from './path-walk.js';

/**
 * Answers runs of lookups below a directory that does not exist. Without ld.so.cache, glibc's loader tries a thousand
 * such paths for each directory of libraries, in every process.
 *
 * What it knows lasts only while one task makes failing lookups back to back, so nothing can have changed meanwhile.
 */
export class MissingPaths {
  private lastPath: ByteString = '';
  /** With a slash at its end. */
  private directory: ByteString | undefined;
  /** Where the last missing directory would have been, and so where to start looking for the next. */
  private lastParent: ByteString = '/';
  /** The scheduler's moment of the last failure. */
  private moment = Number.NaN;

  /** What `lookUp` gives, which must look `path` up and create nothing. ENOENT comes back as minus its number. */
  answer<Result>(task: Task, path: ByteString, lookUp: () => Result): Result | number {
    if (!task.hasProgram || path[0] !== '/') return lookUp();
    const { moment } = task.kernel.scheduler;
    if (moment !== this.moment + 1) this.directory = undefined;
    if (this.directory === undefined || !path.startsWith(this.directory)) {
      try {
        return lookUp();
      } catch (error) {
        if (!isSystemError(error, Errno.ENOENT)) throw error;
      }
      // The loader asks about a directory right after it has missed a file in it.
      if (this.lastPath.startsWith(`${path}/`)) this.learn(task, `${path}/`);
      this.lastPath = path;
    }
    this.moment = moment;
    return -Errno.ENOENT;
  }

  private learn(task: Task, path: ByteString): void {
    this.directory = firstMissing(task, path, path.startsWith(this.lastParent) ? this.lastParent.length : 1);
    if (this.directory) this.lastParent = this.directory.replace(/[^/]*\/$/, '');
  }
}

function firstMissing(task: Task, path: ByteString, start: number): ByteString | undefined {
  for (let end = path.indexOf('/', start); end > 0; end = path.indexOf('/', end + 1)) {
    const directory = path.slice(0, end + 1);
    try {
      resolvePath(task, { path: directory });
    } catch (error) {
      if (!isSystemError(error)) throw error;
      return error.errno === Errno.ENOENT ? directory : undefined;
    }
  }
  return undefined;
}
