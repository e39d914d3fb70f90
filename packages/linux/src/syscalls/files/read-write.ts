import { Errno, fail } from '@emu390/core';
import type { Blocking } from '../../process/blocking.js';
import type { Task } from '../../process/task.js';
import { FileType } from '../../vfs/mode.js';
import { Whence } from '../../vfs/open-file.js';
import { AT_POSITION, readFile, type Transfer, writeFile } from '../../vfs/transfer.js';
import { arg, defineSyscall, type LinuxSyscall } from '../framework/index.js';
import { fileArgument, guestBuffer, guestVectors } from './arguments.js';

type Move = (transfer: Transfer, task: Task) => number | Blocking<number>;

const ReadWriteFlag = { RWF_HIPRI: 1, RWF_NOWAIT: 8 } as const;

const checkedOffset = (offset: number): number => (offset < 0 ? fail(Errno.EINVAL) : offset);

function plain(name: 'read' | 'write', move: Move): LinuxSyscall {
  return defineSyscall({
    name,
    args: { file: fileArgument, buffer: move === readFile ? arg.outBuffer : arg.inBuffer('count'), count: arg.size },
    run: ({ file, buffer, count }, task) =>
      move({ file, buffer: guestBuffer(task, buffer, count), offset: AT_POSITION }, task),
  });
}

function positioned(name: 'pread64' | 'pwrite64', move: Move): LinuxSyscall {
  return defineSyscall({
    name,
    args: {
      file: fileArgument,
      buffer: move === readFile ? arg.outBuffer : arg.inBuffer('count'),
      count: arg.size,
      offset: arg.long,
    },
    run: ({ file, buffer, count, offset }, task) =>
      move({ file, buffer: guestBuffer(task, buffer, count), offset: checkedOffset(offset) }, task),
  });
}

const vectorArguments = { file: fileArgument, vectors: arg.pointer, count: arg.int };

function vectored(name: 'readv' | 'writev', move: Move): LinuxSyscall {
  return defineSyscall({
    name,
    args: vectorArguments,
    run: ({ file, vectors, count }, task) =>
      move({ file, buffer: guestVectors(task.memory, vectors, count), offset: AT_POSITION }, task),
  });
}

function positionedVectored(name: 'preadv' | 'pwritev', move: Move): LinuxSyscall {
  return defineSyscall({
    name,
    args: { ...vectorArguments, offset: arg.long },
    run: ({ file, vectors, count, offset }, task) =>
      move({ file, buffer: guestVectors(task.memory, vectors, count), offset: checkedOffset(offset) }, task),
  });
}

const WriteFlag = { RWF_DSYNC: 2, RWF_SYNC: 4, RWF_APPEND: 16 } as const;
const SYNC_FLAGS = WriteFlag.RWF_DSYNC | WriteFlag.RWF_SYNC;
const KNOWN_FLAGS = ReadWriteFlag.RWF_HIPRI | ReadWriteFlag.RWF_NOWAIT | SYNC_FLAGS | WriteFlag.RWF_APPEND;

function flagged(name: 'preadv2' | 'pwritev2', move: Move): LinuxSyscall {
  return defineSyscall({
    name,
    args: {
      ...vectorArguments,
      offset: arg.long,
      unused: arg.long,
      flags: arg.flags({ ...ReadWriteFlag, ...WriteFlag }),
    },
    run({ file, vectors, count, offset, flags }, task) {
      if (offset < AT_POSITION) fail(Errno.EINVAL);
      if (flags & ~KNOWN_FLAGS) fail(Errno.EOPNOTSUPP);
      const buffer = guestVectors(task.memory, vectors, count);
      const writesToDisk = move === writeFile && file.inode.type === FileType.regular;
      const appends = writesToDisk && flags & WriteFlag.RWF_APPEND;
      if (appends && offset === AT_POSITION) file.position = file.size();
      const start = appends && offset !== AT_POSITION ? file.size() : offset;
      const result = move({ file, buffer, offset: start, nonBlocking: (flags & ReadWriteFlag.RWF_NOWAIT) !== 0 }, task);
      if (writesToDisk && flags & SYNC_FLAGS) file.sync();
      return result;
    },
  });
}

const lseek = defineSyscall({
  name: 'lseek',
  args: { file: fileArgument, offset: arg.long, whence: arg.choice(Whence) },
  partial: 'Positions end at 2^53.',
  run({ file, offset, whence }) {
    if (whence < 0 || whence > Whence.SEEK_HOLE) fail(Errno.EINVAL);
    file.position = file.seek(offset, whence);
    return file.position;
  },
});

export const readWriteCalls = [
  plain('read', readFile),
  plain('write', writeFile),
  positioned('pread64', readFile),
  positioned('pwrite64', writeFile),
  vectored('readv', readFile),
  vectored('writev', writeFile),
  positionedVectored('preadv', readFile),
  positionedVectored('pwritev', writeFile),
  flagged('preadv2', readFile),
  flagged('pwritev2', writeFile),
  lseek,
];
