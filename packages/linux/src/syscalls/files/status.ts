import { Errno, fail, PAGE_SIZE } from '@emu390/core';
import { fromByteString } from '../../abi/byte-string.js';
import { field, struct } from '../../abi/struct.js';
import { Timespec } from '../../abi/time.js';
import type { Task } from '../../process/task.js';
import { checkAccess, checkWritableMount } from '../../vfs/attributes.js';
import type { Dentry } from '../../vfs/dentry.js';
import type { Inode } from '../../vfs/inode.js';
import { FileType, May, majorOf, minorOf } from '../../vfs/mode.js';
import { AtFlag } from '../../vfs/open-flags.js';
import { NAME_MAX, type PathAt, resolvePath } from '../../vfs/path-walk.js';
import { type ArgKind, arg, defineSyscall, type LinuxSyscall } from '../framework/index.js';
import { allowOnly, anyFileArgument, atFlagsArgument, directoryArgument } from './arguments.js';

const { AT_SYMLINK_NOFOLLOW, AT_EMPTY_PATH, AT_NO_AUTOMOUNT } = AtFlag;
const STAT_FLAGS = AT_SYMLINK_NOFOLLOW | AT_EMPTY_PATH | AT_NO_AUTOMOUNT;
const AT_STATX_SYNC_TYPE = 0x6000;
const AT_EACCESS = 0x200;

const Stat = struct({
  ...{ device: field.u64, number: field.u64, links: field.u64, mode: field.u32, uid: field.u32, gid: field.u32 },
  ...{ rdev: field.u64, size: field.u64, accessed: Timespec, modified: Timespec, changed: Timespec },
  ...{ blockSize: field.u64, blocks: field.i64, unused: field.bytes(24) },
});

const StatxTime = struct({ seconds: field.i64, nanoseconds: field.u32 });
const Statx = struct({
  ...{ mask: field.u32, blockSize: field.u32, flags: field.u64, links: field.u32, uid: field.u32, gid: field.u32 },
  ...{ mode: field.u16, number: field.u64, size: field.u64, blocks: field.u64, knownFlags: field.u64 },
  ...{ accessed: StatxTime, born: StatxTime, changed: StatxTime, modified: StatxTime },
  ...{ rdevMajor: field.u32, rdevMinor: field.u32, deviceMajor: field.u32, deviceMinor: field.u32 },
  ...{ mountId: field.u64, unused: field.bytes(104) },
});
const StatxMask = { STATX_BASIC_STATS: 0x7ff, STATX_BTIME: 0x800, STATX_MNT_ID: 0x1000 } as const;
const STATX_RESERVED = 0x80000000;
const STATX_ATTR_MOUNT_ROOT = 0x2000;

const Statfs = struct({
  ...{ magic: field.u32, blockSize: field.u32, blocks: field.u64, freeBlocks: field.u64, availableBlocks: field.u64 },
  ...{ files: field.u64, freeFiles: field.u64, id: field.array(field.u32, 2), longestName: field.u32 },
  ...{ fragmentSize: field.u32, flags: field.u32, unused: field.bytes(16) },
});
const MountFlag = { ST_RDONLY: 1, ST_VALID: 0x20 } as const;

/** A trace shows only what is usually looked for. */
function statusPointer(layout: typeof Stat | typeof Statx): ArgKind<number> {
  return {
    ...arg.pointer,
    formatOutput(call, index): string {
      const { mode, size } = layout.read(call.task.memory, arg.pointer.decode(call, index));
      return `{mode=0${mode.toString(8)}, size=${size}}`;
    },
  };
}

const statPointer = statusPointer(Stat);

function writeStat(task: Task, address: number, { attributes, device, number }: Inode): void {
  const { links, mode, uid, gid, rdev, accessed, modified, changed, blocks } = attributes;
  const size = attributes.exactSize ?? attributes.size;
  const blockSize = PAGE_SIZE;
  Stat.write(task.memory, address, {
    device,
    number,
    links,
    mode,
    uid,
    gid,
    rdev,
    size,
    accessed,
    modified,
    changed,
    blockSize,
    blocks,
  });
}

function writeStatx(task: Task, address: number, { inode, mount, isMountRoot }: Dentry): void {
  const { attributes, device, number } = inode;
  const mask = StatxMask.STATX_BASIC_STATS | StatxMask.STATX_MNT_ID | (attributes.born ? StatxMask.STATX_BTIME : 0);
  Statx.write(task.memory, address, {
    ...attributes,
    ...{ mask, blockSize: PAGE_SIZE, number, mountId: mount.id, size: attributes.exactSize ?? attributes.size },
    ...{ flags: isMountRoot && mount.id !== 0 ? STATX_ATTR_MOUNT_ROOT : 0, knownFlags: STATX_ATTR_MOUNT_ROOT },
    ...{ rdevMajor: majorOf(attributes.rdev), rdevMinor: minorOf(attributes.rdev) },
    ...{ deviceMajor: majorOf(device), deviceMinor: minorOf(device) },
  });
}

function writeStatfs(task: Task, address: number, { inode, mount }: Dentry, size: number = Statfs.size): void {
  if (size !== Statfs.size) fail(Errno.EINVAL);
  const { blockSize = PAGE_SIZE, exact, ...usage } = mount.fileSystem.usage(inode);
  const flags = MountFlag.ST_VALID | (mount.readOnly ? MountFlag.ST_RDONLY : 0);
  Statfs.write(task.memory, address, {
    ...usage,
    ...exact,
    blockSize,
    fragmentSize: blockSize,
    id: [inode.device, 0],
    longestName: NAME_MAX,
    flags,
  });
}

function access(task: Task, at: PathAt, wanted: number, flags: number): void {
  allowOnly(wanted, May.read | May.write | May.execute);
  allowOnly(flags, AT_EACCESS | AT_SYMLINK_NOFOLLOW | AT_EMPTY_PATH);
  const { credentials } = task;
  // The walk too is made as the real user.
  if (!(flags & AT_EACCESS)) task.credentials = credentials.asRealUser();
  try {
    const dentry = resolvePath(task, at, flags);
    const { inode } = dentry;
    if (wanted & May.write && (inode.isDirectory || inode.type === FileType.regular)) checkWritableMount(dentry);
    checkAccess(inode, task, wanted);
  } finally {
    task.credentials = credentials;
  }
}

function readLink(task: Task, at: PathAt, address: number, size: number): number {
  if (size <= 0) fail(Errno.EINVAL);
  const { inode } = resolvePath(task, at, AT_SYMLINK_NOFOLLOW | AT_EMPTY_PATH);
  if (inode.type !== FileType.link) fail(at.path === '' ? Errno.ENOENT : Errno.EINVAL);
  const target = fromByteString(inode.readLink(task).slice(0, size));
  task.memory.write(address, target);
  return target.length;
}

function statByPath(name: 'stat' | 'lstat', flags: number): LinuxSyscall {
  return defineSyscall({
    name,
    args: { path: arg.path, status: statPointer },
    run: ({ path, status }, task) => writeStat(task, status, resolvePath(task, { path }, flags).inode),
  });
}

const accessMode = arg.flags({ F_OK: 0, R_OK: May.read, W_OK: May.write, X_OK: May.execute });
const statfsPointer = arg.outPointer(Statfs);

export const statusCalls = [
  statByPath('stat', 0),
  statByPath('lstat', AT_SYMLINK_NOFOLLOW),
  defineSyscall({
    name: 'fstat',
    args: { file: anyFileArgument, status: statPointer },
    run({ file: { inode }, status }, task) {
      inode.refresh();
      writeStat(task, status, inode);
    },
  }),
  defineSyscall({
    name: 'newfstatat',
    args: { from: directoryArgument, path: arg.path, status: statPointer, flags: atFlagsArgument },
    run({ from, path, status, flags }, task) {
      allowOnly(flags, STAT_FLAGS | AT_STATX_SYNC_TYPE);
      return task.kernel.vfs.missingPaths.answer(task, path, () =>
        writeStat(task, status, resolvePath(task, { from, path }, flags).inode),
      );
    },
  }),
  defineSyscall({
    name: 'statx',
    args: {
      from: directoryArgument,
      path: arg.path,
      flags: atFlagsArgument,
      mask: arg.flags(StatxMask),
      status: statusPointer(Statx),
    },
    run({ from, path, flags, mask, status }, task) {
      allowOnly(flags, STAT_FLAGS | AT_STATX_SYNC_TYPE);
      if (mask & STATX_RESERVED || (flags & AT_STATX_SYNC_TYPE) === AT_STATX_SYNC_TYPE) fail(Errno.EINVAL);
      writeStatx(task, status, resolvePath(task, { from, path }, flags));
    },
  }),
  defineSyscall({
    name: 'statfs',
    args: { path: arg.path, usage: statfsPointer },
    run: ({ path, usage }, task) => writeStatfs(task, usage, resolvePath(task, { path })),
  }),
  defineSyscall({
    name: 'fstatfs',
    args: { file: anyFileArgument, usage: statfsPointer },
    run: ({ file, usage }, task) => writeStatfs(task, usage, file.dentry),
  }),
  defineSyscall({
    name: 'statfs64',
    args: { path: arg.path, size: arg.size, usage: statfsPointer },
    run: ({ path, size, usage }, task) => writeStatfs(task, usage, resolvePath(task, { path }), size),
  }),
  defineSyscall({
    name: 'fstatfs64',
    args: { file: anyFileArgument, size: arg.size, usage: statfsPointer },
    run: ({ file, size, usage }, task) => writeStatfs(task, usage, file.dentry, size),
  }),
  defineSyscall({
    name: 'access',
    args: { path: arg.path, wanted: accessMode },
    run: ({ path, wanted }, task) => access(task, { path }, wanted, 0),
  }),
  defineSyscall({
    name: 'faccessat',
    args: { from: directoryArgument, path: arg.path, wanted: accessMode },
    run: ({ from, path, wanted }, task) => access(task, { from, path }, wanted, 0),
  }),
  defineSyscall({
    name: 'faccessat2',
    args: { from: directoryArgument, path: arg.path, wanted: accessMode, flags: arg.flags({ ...AtFlag, AT_EACCESS }) },
    run: ({ from, path, wanted, flags }, task) => access(task, { from, path }, wanted, flags),
  }),
  defineSyscall({
    name: 'readlink',
    args: { path: arg.path, target: arg.outBuffer, size: arg.int },
    run: ({ path, target, size }, task) => readLink(task, { path }, target, size),
  }),
  defineSyscall({
    name: 'readlinkat',
    args: { from: directoryArgument, path: arg.path, target: arg.outBuffer, size: arg.int },
    run: ({ from, path, target, size }, task) => readLink(task, { from, path }, target, size),
  }),
];
