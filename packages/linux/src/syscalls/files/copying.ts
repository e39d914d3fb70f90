import { Errno, fail } from '@emu390/core';
import { PipeFile } from '../../fs/pipe.js';
import { type Blocking, retryWhileBusy } from '../../process/blocking.js';
import type { Task } from '../../process/task.js';
import { BytesBuffer, CHUNK_SIZE } from '../../vfs/io-buffer.js';
import { FileType } from '../../vfs/mode.js';
import type { OpenFile } from '../../vfs/open-file.js';
import { OpenFlag } from '../../vfs/open-flags.js';
import { AT_POSITION, keepProgress, readFile, writeFile } from '../../vfs/transfer.js';
import { arg, defineSyscall } from '../framework/index.js';
import { allowOnly, fileArgument, guestVectors, holding } from './arguments.js';

const SpliceFlag = { SPLICE_F_MOVE: 1, SPLICE_F_NONBLOCK: 2, SPLICE_F_MORE: 4, SPLICE_F_GIFT: 8 } as const;
const SPLICE_FLAGS = 15;
const OFFSET_SIZE = 8;
/** Other tasks get a turn after this many bytes. */
const BYTES_PER_TURN = 16 * CHUNK_SIZE;
/** Linux too ends one call here. */
const MOST_BYTES = 0x7ffff000;

/** One side of a copy: a file, and either its own position or one that the guest keeps at an address. */
class End {
  private offset = 0;

  constructor(
    readonly file: OpenFile,
    private readonly address: number,
    private readonly task: Task,
  ) {
    if (address === 0) return;
    if (!file.isSeekable) fail(Errno.ESPIPE);
    task.memory.check(address, OFFSET_SIZE, 'write');
    this.offset = Number(BigInt.asIntN(64, task.memory.readU64(address)));
    if (this.offset < 0) fail(Errno.EINVAL);
  }

  get position(): number {
    return this.address === 0 ? this.file.position : this.offset;
  }

  advance(count: number): void {
    this.offset += count;
    if (this.address !== 0) this.task.memory.writeU64(this.address, this.offset);
    else if (this.file.isSeekable) this.file.position += count;
  }
}

interface Copy {
  readonly source: End;
  readonly sink: End;
  readonly length: number;
  readonly nonBlocking?: boolean;
  /** tee(2) leaves the bytes in the pipe. */
  readonly keepsSource?: boolean;
}

/** Moves what can be moved at once. Fails with EAGAIN if that is nothing. @returns 0 at the end of the source. */
function step({ source, sink, length, keepsSource }: Copy, done: number, task: Task): number {
  const from = source.file;
  const to = sink.file;
  // What is read from a socket or a terminal cannot be put back, so no more is read than the pipe will take.
  const room = to instanceof PipeFile ? to.roomFor(task) || fail(Errno.EAGAIN) : CHUNK_SIZE;
  const limit = Math.min(length - done, room, CHUNK_SIZE);
  if (from instanceof PipeFile && !from.hasBytes()) return 0;
  const bytes =
    from instanceof PipeFile
      ? from.pipe.queue.peek(keepsSource ? done : 0).subarray(0, limit)
      : from.readBytes(source.position, limit, task);
  if (bytes.length === 0) return 0;
  const buffer = new BytesBuffer(bytes);
  try {
    to.write(buffer, sink.position, task);
  } catch (error) {
    keepProgress(buffer, error);
  }
  if (from instanceof PipeFile && !keepsSource) from.skip(buffer.done);
  source.advance(buffer.done);
  sink.advance(buffer.done);
  return buffer.done;
}

function* pump(copy: Copy, task: Task): Blocking<number> {
  const { source, sink } = copy;
  const isStream = (file: OpenFile): boolean => file.changed !== undefined;
  const mayWait = !copy.nonBlocking && ![source.file, sink.file].some((file) => isStream(file) && file.isNonBlocking);
  const wait = { on: [...source.file.wakers, ...sink.file.wakers] };
  const progress = { done: 0 };
  const attempt = (): number => step(copy, progress.done, task);
  try {
    for (let turnEnd = BYTES_PER_TURN; progress.done < Math.min(copy.length, MOST_BYTES); ) {
      // Once something has moved, only a file on its way to a socket or the like waits to move the rest.
      const waits = mayWait && (progress.done === 0 || !(isStream(source.file) || sink.file instanceof PipeFile));
      const count = waits ? yield* retryWhileBusy(wait, attempt) : attempt();
      progress.done += count;
      if (count === 0) break;
      if (progress.done < turnEnd) continue;
      turnEnd += BYTES_PER_TURN;
      if ((yield { deadline: 0 }) === 'signal') break;
    }
  } catch (error) {
    keepProgress(progress, error);
  }
  return progress.done;
}

function startCopy(copy: Copy, task: Task): Blocking<number> {
  return holding([copy.source.file, copy.sink.file], pump(copy, task));
}

function checkDirections(source: OpenFile, sink: OpenFile, ifAppending: number): void {
  if (!source.readable || !sink.writable) fail(Errno.EBADF);
  if (sink.flags & OpenFlag.O_APPEND && sink.isSeekable) fail(ifAppending);
}

const isPipe = ({ inode }: OpenFile): boolean => inode.type === FileType.fifo;
/** Directories do not, nor do the files of no type that epoll, eventfd, timerfd and their like make. */
const carriesBytes = ({ inode }: OpenFile): boolean => !inode.isDirectory && inode.type !== FileType.anonymous;
const spliceFlags = arg.flags(SpliceFlag);
const twoEnds = {
  source: fileArgument,
  sourceOffset: arg.pointer,
  sink: fileArgument,
  sinkOffset: arg.pointer,
  length: arg.size,
};

export const copyingCalls = [
  defineSyscall({
    name: 'sendfile',
    args: { sink: fileArgument, source: fileArgument, offset: arg.pointer, length: arg.size },
    run({ sink, source, offset, length }, task) {
      checkDirections(source, sink, Errno.EINVAL);
      const ends = { source: new End(source, offset, task), sink: new End(sink, 0, task) };
      const isSourceFit = source.isSeekable || (sink instanceof PipeFile && !isPipe(source));
      if (!isSourceFit || !carriesBytes(source) || !carriesBytes(sink) || length >= 2 ** 63) fail(Errno.EINVAL);
      return startCopy({ ...ends, length }, task);
    },
  }),
  defineSyscall({
    name: 'copy_file_range',
    args: { ...twoEnds, flags: arg.uint },
    run({ source, sourceOffset, sink, sinkOffset, length, flags }, task) {
      allowOnly(flags, 0);
      if (source.inode.isDirectory || sink.inode.isDirectory) fail(Errno.EISDIR);
      if (source.inode.type !== FileType.regular || sink.inode.type !== FileType.regular) fail(Errno.EINVAL);
      checkDirections(source, sink, Errno.EBADF);
      if (source.dentry.mount.fileSystem.type !== sink.dentry.mount.fileSystem.type) fail(Errno.EXDEV);
      const [from, to] = [new End(source, sourceOffset, task), new End(sink, sinkOffset, task)];
      const count = Math.min(length, Math.max(source.size() - from.position, 0));
      if (source.inode === sink.inode && Math.abs(from.position - to.position) < count) fail(Errno.EINVAL);
      return startCopy({ source: from, sink: to, length: count }, task);
    },
  }),
  defineSyscall({
    name: 'splice',
    args: { ...twoEnds, flags: spliceFlags },
    partial: 'Cannot read from a stream of the host into anything but a pipe.',
    run({ source, sourceOffset, sink, sinkOffset, length, flags }, task) {
      if (length === 0) return 0;
      allowOnly(flags, SPLICE_FLAGS);
      checkDirections(source, sink, Errno.EINVAL);
      const ends = { source: new End(source, sourceOffset, task), sink: new End(sink, sinkOffset, task) };
      const hasPipe = source instanceof PipeFile || sink instanceof PipeFile || (isPipe(sink) && source.isSeekable);
      if (!hasPipe || source.inode === sink.inode || !carriesBytes(source) || !carriesBytes(sink)) fail(Errno.EINVAL);
      return startCopy({ ...ends, length, nonBlocking: (flags & SpliceFlag.SPLICE_F_NONBLOCK) !== 0 }, task);
    },
  }),
  defineSyscall({
    name: 'tee',
    args: { source: fileArgument, sink: fileArgument, length: arg.size, flags: spliceFlags },
    run({ source, sink, length, flags }, task) {
      allowOnly(flags, SPLICE_FLAGS);
      checkDirections(source, sink, Errno.EINVAL);
      if (!(source instanceof PipeFile) || !isPipe(sink) || source.inode === sink.inode) fail(Errno.EINVAL);
      const nonBlocking = (flags & SpliceFlag.SPLICE_F_NONBLOCK) !== 0;
      return startCopy(
        { source: new End(source, 0, task), sink: new End(sink, 0, task), length, nonBlocking, keepsSource: true },
        task,
      );
    },
  }),
  defineSyscall({
    name: 'vmsplice',
    args: { file: fileArgument, vectors: arg.pointer, count: arg.int, flags: spliceFlags },
    run({ file, vectors, count, flags }, task) {
      allowOnly(flags, SPLICE_FLAGS);
      if (!isPipe(file)) fail(Errno.EBADF);
      const buffer = guestVectors(task.memory, vectors, count);
      const move = file.writable ? writeFile : readFile;
      // Unlike a write, it waits only until some of the bytes have room.
      const attempt = (): number => move({ file, buffer, offset: AT_POSITION, nonBlocking: true }, task) as number;
      if (flags & SpliceFlag.SPLICE_F_NONBLOCK || file.isNonBlocking) return attempt();
      return holding([file], retryWhileBusy({ on: file.wakers }, attempt));
    },
  }),
];
