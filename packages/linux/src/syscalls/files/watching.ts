import { Errno, fail } from '@emu390/core';
import { InotifyFile, KNOWN_BITS, WatchFlag } from '../../fs/inotify/inotify-file.js';
import type { Task } from '../../process/task.js';
import { checkAccess } from '../../vfs/attributes.js';
import { Change } from '../../vfs/changes.js';
import { May } from '../../vfs/mode.js';
import type { OpenFile } from '../../vfs/open-file.js';
import { AtFlag, OpenFlag } from '../../vfs/open-flags.js';
import { resolvePath } from '../../vfs/path-walk.js';
import { arg, defineSyscall } from '../framework/index.js';
import { allowOnly, fileArgument } from './arguments.js';

const { O_NONBLOCK, O_CLOEXEC } = OpenFlag;
const CONTRADICTORY_FLAGS = WatchFlag.IN_MASK_ADD | WatchFlag.IN_MASK_CREATE;

function create(task: Task, flags: number): number {
  allowOnly(flags, O_NONBLOCK | O_CLOEXEC);
  return task.files.add(task, new InotifyFile(task, flags), (flags & O_CLOEXEC) !== 0);
}

const asInotify = (file: OpenFile): InotifyFile => (file instanceof InotifyFile ? file : fail(Errno.EINVAL));

export const watchingCalls = [
  defineSyscall({ name: 'inotify_init', args: {}, run: (_, task) => create(task, 0) }),
  defineSyscall({
    name: 'inotify_init1',
    args: { flags: arg.flags({ IN_NONBLOCK: O_NONBLOCK, IN_CLOEXEC: O_CLOEXEC }) },
    run: ({ flags }, task) => create(task, flags),
  }),
  defineSyscall({
    name: 'inotify_add_watch',
    args: { file: fileArgument, path: arg.path, mask: arg.flags({ ...Change, ...WatchFlag }) },
    partial:
      "Of what the host's other processes do, only writes to a watched file and names in a watched directory are seen.",
    run({ file, path, mask }, task) {
      allowOnly(mask, KNOWN_BITS);
      if (mask === 0 || (mask & CONTRADICTORY_FLAGS) === CONTRADICTORY_FLAGS) fail(Errno.EINVAL);
      const inotify = asInotify(file);
      const { inode } = resolvePath(task, { path }, mask & WatchFlag.IN_DONT_FOLLOW ? AtFlag.AT_SYMLINK_NOFOLLOW : 0);
      if (mask & WatchFlag.IN_ONLYDIR && !inode.isDirectory) fail(Errno.ENOTDIR);
      checkAccess(inode, task, May.read);
      return inotify.watch(inode, mask, task);
    },
  }),
  defineSyscall({
    name: 'inotify_rm_watch',
    args: { file: fileArgument, id: arg.int },
    run: ({ file, id }) => asInotify(file).unwatch(id),
  }),
];
