import { type DeviceFile, Errno, fail } from '@emu390/core';
import type { Task } from '../process/task.js';
import { Inode } from '../vfs/inode.js';
import type { OpenFile, OpenRequest } from '../vfs/open-file.js';
import { OpenFlag, opensForReading, opensForWriting } from '../vfs/open-flags.js';
import { DeviceOpenFile } from './devices/device-file.js';

/** A stream that the host feeds or drains. It looks like a pipe, and /dev/stdout and the like open it again. */
class StreamInode extends Inode {
  constructor(
    { device, number, attributes }: Inode,
    private readonly stream: DeviceFile,
  ) {
    super(device, number, attributes);
  }

  override get opensItself(): boolean {
    return true;
  }

  override open({ dentry, flags }: OpenRequest): OpenFile {
    const { stream } = this;
    if ((opensForReading(flags) && !stream.read) || (opensForWriting(flags) && !stream.write)) fail(Errno.EACCES);
    return new StreamFile(dentry, flags, stream);
  }

  protected override unused(): void {
    this.stream.close?.();
  }
}

class StreamFile extends DeviceOpenFile {
  /** The stream lasts as long as its inode. */
  protected override close(): void {}
}

/** Opens a stream for whichever of reading and writing it can do. It is closed when the guest's last use ends. */
export function openStream(task: Task, stream: DeviceFile): OpenFile {
  const { vfs } = task.kernel;
  const pipe = vfs.createPseudoDentry('pipe', task.credentials);
  const inode = new StreamInode(pipe.inode, stream);
  const flags = stream.write ? (stream.read ? OpenFlag.O_RDWR : OpenFlag.O_WRONLY) : OpenFlag.O_RDONLY;
  return inode.open({ dentry: vfs.detachedDentry(pipe.name, inode, pipe.mount), flags, task });
}
