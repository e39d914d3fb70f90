import { Errno, fail, isSystemError } from '@emu390/core';
import { openDevice } from '../fs/devices/device-file.js';
import { openFifo } from '../fs/pipe.js';
import { reopenStream } from '../fs/stream.js';
import type { Blocking } from '../process/blocking.js';
import type { Task } from '../process/task.js';
import { actsAsOwner, checkAccess, checkWritableMount } from './attributes.js';
import type { Dentry } from './dentry.js';
import { DirectoryFile } from './directory-file.js';
import { FileType, May, PERMISSION_BITS } from './mode.js';
import { createIn, prepareInode } from './names.js';
import { OpenFile, type OpenRequest } from './open-file.js';
import { ACCESS_MODE, OpenFlag, opensForWriting } from './open-flags.js';
import { existing, isOrdinaryName, locate, type PathAt, resolvePath } from './path-walk.js';

const { O_CREAT, O_EXCL, O_TRUNC, O_DIRECTORY, O_NOFOLLOW, O_PATH, O_TMPFILE } = OpenFlag;
export const KNOWN_FLAGS = Object.values(OpenFlag).reduce((all: number, flag) => all | flag, 0);
export const FLAGS_WITH_PATH = O_PATH | O_DIRECTORY | O_NOFOLLOW;
const MOST_TRIES = 64;

/** A FIFO may have to wait for its other end. */
export type Opening = OpenFile | Blocking<OpenFile>;

/** open(2), up to the descriptor. */
export function openPath(task: Task, at: PathAt, givenFlags: number, permissions = 0): Opening {
  const flags = givenFlags & O_PATH ? givenFlags & FLAGS_WITH_PATH : (givenFlags & KNOWN_FLAGS) | OpenFlag.O_LARGEFILE;
  const mode = FileType.regular | (permissions & PERMISSION_BITS);
  if (flags & O_CREAT && flags & O_DIRECTORY) fail(Errno.EINVAL);
  if (flags & O_TMPFILE & ~O_DIRECTORY) return openUnnamed(task, at, flags, mode);

  for (let tries = 1; ; tries++) {
    try {
      return openNamed(task, at, flags, mode);
    } catch (error) {
      if (!(error instanceof LostRace)) throw error;
      if (tries === MOST_TRIES) fail(error.errno);
    }
  }
}

/** Between the lookup and the open, another process of the host has made or removed the file. */
class LostRace {
  constructor(readonly errno: number) {}
}

function openNamed(task: Task, at: PathAt, flags: number, mode: number): Opening {
  const mustCreate = (flags & (O_CREAT | O_EXCL)) === (O_CREAT | O_EXCL);
  const place = locate(task, at, mustCreate ? 'name' : flags & O_NOFOLLOW ? 'keep' : 'follow');
  if (!(flags & O_CREAT)) return openExisting({ dentry: existing(place), flags, task });
  const { found } = place;
  if (place.hasTrailingSlash && isOrdinaryName(place.name)) fail(Errno.EISDIR);
  if (found && mustCreate) fail(Errno.EEXIST);
  if (found?.inode.isDirectory) fail(Errno.EISDIR);
  try {
    if (found) return openExisting({ dentry: found, flags, task });
    return openInode({ dentry: createIn(place, { mode, openFlags: flags }, task), flags, task });
  } catch (error) {
    const errno = found ? Errno.ENOENT : Errno.EEXIST;
    throw !mustCreate && isSystemError(error, errno) ? new LostRace(errno) : error;
  }
}

/** Opens a file that has been found, if the task may. */
export function openExisting(request: OpenRequest): Opening {
  const { dentry, flags, task } = request;
  const { inode } = dentry;
  if (flags & O_DIRECTORY && !inode.isDirectory) fail(Errno.ENOTDIR);
  if (flags & O_PATH) return new OpenFile(dentry, flags);
  if (inode.type === FileType.link) fail(Errno.ELOOP);
  const writes = (flags & (ACCESS_MODE | O_TRUNC)) !== 0;
  const isRegular = inode.type === FileType.regular;
  if (writes && inode.isDirectory) fail(Errno.EISDIR);
  if (writes && isRegular) checkWritableMount(dentry);
  checkAccess(inode, task, (writes ? May.write : 0) | ((flags & ACCESS_MODE) === OpenFlag.O_WRONLY ? 0 : May.read));
  if (flags & OpenFlag.O_NOATIME && !actsAsOwner(inode, task)) fail(Errno.EPERM);
  if (writes && inode.executions > 0) fail(Errno.ETXTBSY);
  const file = openInode(request);
  return flags & O_TRUNC && isRegular && file instanceof OpenFile ? emptied(file, task) : file;
}

function emptied(file: OpenFile, task: Task): OpenFile {
  try {
    file.truncate(0, task);
    return file;
  } catch (error) {
    file.release();
    throw error;
  }
}

function openUnnamed(task: Task, at: PathAt, flags: number, mode: number): Opening {
  if (!(flags & O_DIRECTORY) || !opensForWriting(flags)) fail(Errno.EINVAL);
  const directory: Dentry = resolvePath(task, at);
  if (!directory.inode.isDirectory) fail(Errno.ENOTDIR);
  const inode = directory.inode.createUnnamed(prepareInode(directory, { mode, openFlags: flags }, task));
  return openInode({ dentry: directory.unnamedChild(`#${inode.number}`, inode), flags, task });
}

/** A file cannot be run while it is open for writing. */
function countWriter(file: Opening): Opening {
  if (!(file instanceof OpenFile) || !file.writable) return file;
  const { inode } = file;
  inode.writers++;
  file.closed.subscribe(() => inode.writers--);
  return file;
}

function openInode(request: OpenRequest): Opening {
  const { dentry, flags } = request;
  const { type, leadsOutside } = dentry.inode;
  if (type === FileType.socket && !leadsOutside && dentry.parent) fail(Errno.ENXIO);
  if (type === FileType.regular) return countWriter(dentry.inode.open(request));
  if (leadsOutside) return dentry.inode.open(request);
  if (type === FileType.directory) return new DirectoryFile(dentry, flags);
  const stream = reopenStream(request);
  if (stream) return stream;
  if (type === FileType.fifo) return openFifo(request);
  return type === FileType.character || type === FileType.block ? openDevice(request) : dentry.inode.open(request);
}
