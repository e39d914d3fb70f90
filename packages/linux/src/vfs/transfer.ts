import { Errno, fail, isSystemError } from '@emu390/core';
import { isGuestFailure } from '../failures.js';
import type { Blocking } from '../process/blocking.js';
import type { Task } from '../process/task.js';
import { announceToItself, announceUse, Change } from './changes.js';
import type { IoBuffer } from './io-buffer.js';
import { FileType } from './mode.js';
import type { OpenFile } from './open-file.js';

/** In place of an offset: use the file's position, and move it. */
export const AT_POSITION = -1;

export interface Transfer {
  readonly file: OpenFile;
  readonly buffer: IoBuffer;
  readonly offset: number;
  /** Overrides the file's own O_NONBLOCK. */
  readonly nonBlocking?: boolean;
}

/** read(2) and its kin. It gives a plain count unless it has to wait. */
export function readFile(transfer: Transfer, task: Task): number | Blocking<number> {
  const { file, buffer } = transfer;
  const position = startOf(transfer);
  if (!file.readable) fail(Errno.EBADF);
  try {
    file.read(buffer, position, task);
  } catch (error) {
    if (buffer.done === 0 && mustWait(transfer, error))
      return wait(transfer, task, position, Change.IN_ACCESS, () => file.waitToRead(buffer, position, task));
    keepProgress(buffer, error);
  }
  return finish(transfer, task, position, Change.IN_ACCESS);
}

/** write(2) and its kin. It gives a plain count unless it has to wait. */
export function writeFile(transfer: Transfer, task: Task): number | Blocking<number> {
  const { file, buffer } = transfer;
  const asked = startOf(transfer);
  if (!file.writable) fail(Errno.EBADF);
  const position = buffer.length > 0 ? file.writePosition(asked) : asked;
  try {
    file.write(buffer, position, task);
  } catch (error) {
    if (mustWait(transfer, error))
      return wait(transfer, task, position, Change.IN_MODIFY, () => file.waitToWrite(buffer, position, task));
    keepProgress(buffer, error);
  }
  return finish(transfer, task, position, Change.IN_MODIFY);
}

/** A call that has moved some bytes reports them, and leaves the error for the next one. */
export function keepProgress({ done }: { readonly done: number }, error: unknown): void {
  if (done === 0 || !isGuestFailure(error)) throw error;
}

function startOf({ file, offset }: Transfer): number {
  if (offset === AT_POSITION) return file.position;
  return file.isSeekable ? offset : fail(Errno.ESPIPE);
}

function mustWait({ file, nonBlocking }: Transfer, error: unknown): boolean {
  return isSystemError(error, Errno.EAGAIN) && !nonBlocking && !file.isNonBlocking;
}

/** A regular file tells of its own writes. What passes through a FIFO or a device is no news to its directory. */
function announceTransfer({ dentry, inode }: OpenFile, change: number): void {
  if (inode.type !== FileType.regular) announceToItself(inode, change, dentry.isDeleted);
  else if (change === Change.IN_ACCESS) announceUse(dentry, change);
}

function finish({ file, buffer, offset }: Transfer, task: Task, position: number, change: number): number {
  const count = change === Change.IN_ACCESS ? task.process.reads : task.process.writes;
  count.calls++;
  count.bytes += buffer.done;
  if (buffer.done > 0) announceTransfer(file, change);
  if (offset === AT_POSITION && file.isSeekable) file.position = position + buffer.done;
  return buffer.done;
}

function* wait(
  transfer: Transfer,
  task: Task,
  position: number,
  change: number,
  rest: () => Blocking<void>,
): Blocking<number> {
  // Another thread may close the descriptor meanwhile.
  transfer.file.retain();
  try {
    yield* rest();
  } catch (error) {
    keepProgress(transfer.buffer, error);
  } finally {
    transfer.file.release();
  }
  return finish(transfer, task, position, change);
}
