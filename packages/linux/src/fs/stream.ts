import { type DeviceFile, Errno, fail } from '@emu390/core';
import type { Task } from '../process/task.js';
import { hostSockets, isHostSocket } from '../run/host-socket.js';
import type { Inode } from '../vfs/inode.js';
import { FileType } from '../vfs/mode.js';
import type { OpenFile, OpenRequest } from '../vfs/open-file.js';
import { OpenFlag, opensForReading, opensForWriting } from '../vfs/open-flags.js';
import { DeviceOpenFile } from './devices/device-file.js';

const streams = new WeakMap<Inode, OpenFile>();

/** Lets /dev/stdout and the like reach a file that no driver or file system could open again. */
export function allowReopening(file: OpenFile): void {
  streams.set(file.inode, file);
  file.closed.subscribe(() => streams.delete(file.inode));
}

/** Another reference to the file, if the request leads to one that was given to {@link allowReopening}. */
export function reopenStream({ dentry, flags }: OpenRequest): OpenFile | undefined {
  const file = streams.get(dentry.inode);
  if (!file) return undefined;
  const wantsMore = (opensForReading(flags) && !file.readable) || (opensForWriting(flags) && !file.writable);
  return wantsMore ? fail(Errno.EACCES) : file.retain();
}

/**
 * Opens a stream of the host for whichever of reading and writing it can do.
 * @param characterDevice The device number to show. Without one it looks like a pipe, unless it is a `HostSocket`.
 */
export function openStream(task: Task, stream: DeviceFile, characterDevice?: number): OpenFile {
  const dentry = task.kernel.vfs.createPseudoDentry(isHostSocket(stream) ? 'socket' : 'pipe', task.credentials);
  if (characterDevice !== undefined) {
    Object.assign(dentry.inode.attributes, { mode: FileType.character | 0o666, rdev: characterDevice });
  }
  const flags = stream.write ? (stream.read ? OpenFlag.O_RDWR : OpenFlag.O_WRONLY) : OpenFlag.O_RDONLY;
  const file = new DeviceOpenFile(dentry, flags, stream);
  if (isHostSocket(stream)) hostSockets.set(file, stream);
  allowReopening(file);
  return file;
}
