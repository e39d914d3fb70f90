import { Errno, fail } from '@emu390/core';
import { FileType } from '../../vfs/mode.js';
import { openExisting } from '../../vfs/open.js';
import { OpenFile } from '../../vfs/open-file.js';
import { OpenFlag, UNANNOUNCED } from '../../vfs/open-flags.js';
import { resolvePath } from '../../vfs/path-walk.js';
import { AllocateMode } from '../../vfs/regular-file.js';
import { arg, defineSyscall, type LinuxSyscall } from '../framework/index.js';
import { allowOnly, fileArgument } from './arguments.js';

/** On s390x, POSIX_FADV_DONTNEED and POSIX_FADV_NOREUSE are 6 and 7. */
const ADVICE = [0, 1, 2, 3, 6, 7];
const SYNC_RANGE_FLAGS = 7;
const SYNC_NOTE = 'Hands changed pages to the host, but does not wait for its disks; fsync does.';

const isStored = ({ inode }: OpenFile): boolean => inode.type === FileType.regular || inode.type === FileType.block;

const flush = (name: 'fsync' | 'fdatasync'): LinuxSyscall =>
  defineSyscall({ name, args: { file: fileArgument }, run: ({ file }) => file.sync() });

export const storageCalls = [
  defineSyscall({
    name: 'truncate',
    args: { path: arg.path, size: arg.long },
    run({ path, size }, task) {
      if (size < 0) fail(Errno.EINVAL);
      const dentry = resolvePath(task, { path });
      if (dentry.inode.type !== FileType.regular) fail(dentry.inode.isDirectory ? Errno.EISDIR : Errno.EINVAL);
      const file = openExisting({ dentry, flags: OpenFlag.O_WRONLY | UNANNOUNCED, task });
      if (!(file instanceof OpenFile)) fail(Errno.EINVAL);
      try {
        file.truncate(size, task);
      } finally {
        file.release();
      }
    },
  }),
  defineSyscall({
    name: 'ftruncate',
    args: { file: fileArgument, size: arg.long },
    run: ({ file, size }, task) => (size < 0 || !file.writable ? fail(Errno.EINVAL) : file.truncate(size, task)),
  }),
  defineSyscall({
    name: 'fallocate',
    args: { file: fileArgument, mode: arg.flags(AllocateMode), offset: arg.long, length: arg.long },
    partial: 'Ranges cannot be collapsed, inserted or unshared.',
    run({ file, mode, offset, length }, task) {
      if (offset < 0 || length <= 0) fail(Errno.EINVAL);
      if (mode & AllocateMode.FALLOC_FL_PUNCH_HOLE && !(mode & AllocateMode.FALLOC_FL_KEEP_SIZE))
        fail(Errno.EOPNOTSUPP);
      if (!file.writable) fail(Errno.EBADF);
      file.allocate(mode, offset, length, task);
    },
  }),
  flush('fsync'),
  flush('fdatasync'),
  defineSyscall({ name: 'sync', args: {}, partial: SYNC_NOTE, run: (_, task) => task.kernel.vfs.save() }),
  defineSyscall({
    name: 'syncfs',
    args: { file: fileArgument },
    partial: SYNC_NOTE,
    run: (_, task) => task.kernel.vfs.save(),
  }),
  defineSyscall({
    name: 'sync_file_range',
    args: { file: fileArgument, offset: arg.long, length: arg.long, flags: arg.uint },
    partial: SYNC_NOTE,
    run({ file, offset, length, flags }, task) {
      allowOnly(flags, SYNC_RANGE_FLAGS);
      if (offset < 0 || length < 0) fail(Errno.EINVAL);
      if (!isStored(file) && !file.inode.isDirectory) fail(Errno.ESPIPE);
      task.kernel.vfs.save();
    },
  }),
  // Advice may be ignored, and the host reads ahead by itself.
  defineSyscall({
    name: 'fadvise64',
    args: { file: fileArgument, offset: arg.long, length: arg.long, advice: arg.int },
    run({ file, length, advice }) {
      if (file.inode.type === FileType.fifo) fail(Errno.ESPIPE);
      if (length < 0 || !ADVICE.includes(advice)) fail(Errno.EINVAL);
    },
  }),
  defineSyscall({
    name: 'readahead',
    args: { file: fileArgument, offset: arg.long, count: arg.size },
    run({ file }) {
      if (!file.readable) fail(Errno.EBADF);
      if (!isStored(file)) fail(Errno.EINVAL);
    },
  }),
];
