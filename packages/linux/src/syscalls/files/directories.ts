import { Errno, fail } from '@emu390/core';
import { type ByteString, fromByteString, PATH_MAX } from '../../abi/byte-string.js';
import { field } from '../../abi/struct.js';
import type { Task } from '../../process/task.js';
import { checkAccess } from '../../vfs/attributes.js';
import { announceUse, Change } from '../../vfs/changes.js';
import type { Dentry } from '../../vfs/dentry.js';
import { DirectoryFile } from '../../vfs/directory-file.js';
import { CHUNK_SIZE, scratchBytes } from '../../vfs/io-buffer.js';
import { FileType, May, ModeBit, PERMISSION_BITS, TYPE_BITS } from '../../vfs/mode.js';
import { createLink, createNode, RenameFlag, removeDirectory, removeFile, rename } from '../../vfs/names.js';
import { AtFlag } from '../../vfs/open-flags.js';
import { type PathAt, resolvePath, resolveWorkingDirectory } from '../../vfs/path-walk.js';
import { arg, defineSyscall, type LinuxSyscall, result } from '../framework/index.js';
import { allowOnly, anyFileArgument, directoryArgument, fileArgument } from './arguments.js';

const AT_REMOVEDIR = 0x200;
const AT_SYMLINK_FOLLOW = 0x400;
const ORDINARY_PERMISSIONS = 0o777;

/** In a directory entry: the inode number, the next position, the record's length, and then a type and a name. */
const Dirent = { next: 8, length: 16, rest: 18, alignment: 8 } as const;
const TYPE_SHIFT = 12;

/** The older call has the type after the name, in the record's last byte. */
function listing(name: 'getdents' | 'getdents64'): LinuxSyscall {
  const nameOffset = name === 'getdents64' ? Dirent.rest + 1 : Dirent.rest;
  return defineSyscall({
    name,
    args: { file: fileArgument, address: arg.pointer, size: arg.uint },
    run({ file, address, size }, task) {
      if (!(file instanceof DirectoryFile)) return fail(Errno.ENOTDIR);
      const bytes = scratchBytes(Math.min(size, CHUNK_SIZE));
      const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
      let [used, position] = [0, file.position];
      for (const entry of file.remainingEntries(task)) {
        const length = Math.ceil((Dirent.rest + entry.name.length + 2) / Dirent.alignment) * Dirent.alignment;
        if (length > bytes.length && used === 0) fail(Errno.EINVAL);
        if (used + length > bytes.length) break;
        position = entry.place + 1;
        bytes.fill(0, used, used + length);
        field.u64.set(view, used, entry.number);
        field.u64.set(view, used + Dirent.next, position);
        view.setUint16(used + Dirent.length, length);
        bytes[used + (name === 'getdents64' ? Dirent.rest : length - 1)] = entry.type >> TYPE_SHIFT;
        for (let at = 0; at < entry.name.length; at++) bytes[used + nameOffset + at] = entry.name.charCodeAt(at);
        used += length;
      }
      task.memory.write(address, bytes, used);
      file.position = position;
      announceUse(file.dentry, Change.IN_ACCESS);
      return used;
    },
  });
}

function makeDirectory(task: Task, at: PathAt, mode: number): void {
  createNode(task, at, { mode: FileType.directory | (mode & (ORDINARY_PERMISSIONS | ModeBit.sticky)) });
}

function makeNode(task: Task, at: PathAt, mode: number, device: number): void {
  const type = mode & TYPE_BITS || FileType.regular;
  const isDevice = type === FileType.character || type === FileType.block;
  if (type === FileType.directory || (isDevice && !task.hasCapability('CAP_MKNOD'))) fail(Errno.EPERM);
  if (!isDevice && type !== FileType.regular && type !== FileType.fifo && type !== FileType.socket) fail(Errno.EINVAL);
  createNode(task, at, { mode: type | (mode & PERMISSION_BITS), rdev: isDevice ? device : 0 });
}

function makeSymbolicLink(task: Task, target: ByteString, at: PathAt): void {
  createNode(task, at, { mode: FileType.link | ORDINARY_PERMISSIONS, target: target || fail(Errno.ENOENT) });
}

function link(task: Task, from: PathAt, to: PathAt, flags: number): void {
  allowOnly(flags, AT_SYMLINK_FOLLOW | AtFlag.AT_EMPTY_PATH);
  const lookupFlags = (flags & AtFlag.AT_EMPTY_PATH) | (flags & AT_SYMLINK_FOLLOW ? 0 : AtFlag.AT_SYMLINK_NOFOLLOW);
  createLink(task, resolvePath(task, from, lookupFlags), to);
}

function enterable(directory: Dentry, task: Task): Dentry {
  if (!directory.inode.isDirectory) fail(Errno.ENOTDIR);
  checkAccess(directory.inode, task, May.execute);
  return directory;
}

const twoPaths = { from: directoryArgument, path: arg.path, newFrom: directoryArgument, newPath: arg.path };
const SPECIAL_FILES = 'In host directories, a socket or a device node is an empty file once the machine has gone.';

export const directoryCalls = [
  listing('getdents'),
  listing('getdents64'),
  defineSyscall({
    name: 'mkdir',
    args: { path: arg.path, mode: arg.mode },
    run: ({ path, mode }, task) => makeDirectory(task, { path }, mode),
  }),
  defineSyscall({
    name: 'mkdirat',
    args: { from: directoryArgument, path: arg.path, mode: arg.mode },
    run: ({ from, path, mode }, task) => makeDirectory(task, { from, path }, mode),
  }),
  defineSyscall({
    name: 'mknod',
    args: { path: arg.path, mode: arg.mode, device: arg.uint },
    partial: SPECIAL_FILES,
    run: ({ path, mode, device }, task) => makeNode(task, { path }, mode, device),
  }),
  defineSyscall({
    name: 'mknodat',
    args: { from: directoryArgument, path: arg.path, mode: arg.mode, device: arg.uint },
    partial: SPECIAL_FILES,
    run: ({ from, path, mode, device }, task) => makeNode(task, { from, path }, mode, device),
  }),
  defineSyscall({
    name: 'symlink',
    args: { target: arg.path, path: arg.path },
    run: ({ target, path }, task) => makeSymbolicLink(task, target, { path }),
  }),
  defineSyscall({
    name: 'symlinkat',
    args: { target: arg.path, from: directoryArgument, path: arg.path },
    run: ({ target, from, path }, task) => makeSymbolicLink(task, target, { from, path }),
  }),
  defineSyscall({
    name: 'link',
    args: { path: arg.path, newPath: arg.path },
    run: ({ path, newPath }, task) => link(task, { path }, { path: newPath }, 0),
  }),
  defineSyscall({
    name: 'linkat',
    args: { ...twoPaths, flags: arg.flags({ ...AtFlag, AT_SYMLINK_FOLLOW }) },
    run: ({ from, path, newFrom, newPath, flags }, task) =>
      link(task, { from, path }, { from: newFrom, path: newPath }, flags),
  }),
  defineSyscall({ name: 'unlink', args: { path: arg.path }, run: ({ path }, task) => removeFile(task, { path }) }),
  defineSyscall({ name: 'rmdir', args: { path: arg.path }, run: ({ path }, task) => removeDirectory(task, { path }) }),
  defineSyscall({
    name: 'unlinkat',
    args: { from: directoryArgument, path: arg.path, flags: arg.flags({ AT_REMOVEDIR }) },
    run({ from, path, flags }, task) {
      allowOnly(flags, AT_REMOVEDIR);
      (flags ? removeDirectory : removeFile)(task, { from, path });
    },
  }),
  defineSyscall({
    name: 'rename',
    args: { path: arg.path, newPath: arg.path },
    run: ({ path, newPath }, task) => rename(task, { path }, { path: newPath }, 0),
  }),
  defineSyscall({
    name: 'renameat',
    args: twoPaths,
    run: ({ from, path, newFrom, newPath }, task) => rename(task, { from, path }, { from: newFrom, path: newPath }, 0),
  }),
  defineSyscall({
    name: 'renameat2',
    args: { ...twoPaths, flags: arg.flags(RenameFlag) },
    partial: 'No RENAME_WHITEOUT.',
    run({ from, path, newFrom, newPath, flags }, task) {
      if (flags > RenameFlag.RENAME_EXCHANGE) fail(Errno.EINVAL);
      rename(task, { from, path }, { from: newFrom, path: newPath }, flags);
    },
  }),
  defineSyscall({
    name: 'chdir',
    args: { path: arg.path },
    run({ path }, task) {
      task.fs.cwd = enterable(resolveWorkingDirectory(task, path), task);
    },
  }),
  defineSyscall({
    name: 'fchdir',
    args: { file: anyFileArgument },
    run({ file }, task) {
      task.fs.cwd = enterable(file.dentry, task);
    },
  }),
  defineSyscall({
    name: 'chroot',
    args: { path: arg.path },
    run({ path }, task) {
      const directory = enterable(resolvePath(task, { path }), task);
      task.fs.root = task.hasCapability('CAP_SYS_CHROOT') ? directory : fail(Errno.EPERM);
    },
  }),
  defineSyscall({
    name: 'getcwd',
    args: { buffer: arg.outBuffer, size: arg.size },
    run({ buffer, size }, { fs: { cwd, root }, memory }) {
      if (cwd.isDeleted) fail(Errno.ENOENT);
      const bytes = fromByteString(`${cwd.isWithin(root) ? '' : '(unreachable)'}${cwd.path(root)}\0`);
      if (bytes.length > PATH_MAX) fail(Errno.ENAMETOOLONG);
      if (bytes.length > size) fail(Errno.ERANGE);
      memory.write(buffer, bytes);
      return bytes.length;
    },
  }),
  defineSyscall({
    name: 'umask',
    args: { mask: arg.mode },
    returns: result.mode,
    run({ mask }, { fs }) {
      const old = fs.umask;
      fs.umask = mask & ORDINARY_PERMISSIONS;
      return old;
    },
  }),
];
