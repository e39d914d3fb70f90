import { Errno, isSystemError } from '@emu390/core';
import { type Blocking, waitUntil } from '../../process/blocking.js';
import type { Task } from '../../process/task.js';
import type { OpenFile, OpenRequest } from '../../vfs/open-file.js';
import { OpenFlag } from '../../vfs/open-flags.js';
import { DeviceOpenFile } from '../devices/device-file.js';
import { accessFor } from './host-file.js';
import type { HostFifo } from './host-files.js';
import { HostInode } from './host-inode.js';

/** Milliseconds between looks for the other end, since a host cannot be asked to wait without stalling the machine. */
const LOOK_INTERVAL = 10;

/** A FIFO that the guest made is a pipe inside the machine. One that was there before is the host's own. */
export class HostFifoInode extends HostInode {
  isMadeByGuest = false;

  override get leadsOutside(): boolean {
    return !this.isMadeByGuest;
  }

  override *open({ dentry, flags, task }: OpenRequest): Blocking<OpenFile> {
    const waits = !(flags & OpenFlag.O_NONBLOCK);
    const openEnd = (): HostFifo => this.storage.host.openFifo(this.path, accessFor(flags & ~OpenFlag.O_TRUNC));
    const end = waits ? yield* lookRepeatedly(task, () => unlessNoReader(openEnd)) : openEnd();
    const file = new DeviceOpenFile(dentry, flags, end);
    try {
      if (waits) yield* lookRepeatedly(task, () => end.hasPartner() || undefined);
      return file.retain();
    } finally {
      file.release();
    }
  }

  protected override unused(): void {
    if (this.leadsOutside) super.unused();
  }
}

function unlessNoReader(open: () => HostFifo): HostFifo | undefined {
  try {
    return open();
  } catch (error) {
    if (isSystemError(error, Errno.ENXIO)) return undefined;
    throw error;
  }
}

function* lookRepeatedly<Result>({ kernel }: Task, look: () => Result | undefined): Blocking<Result> {
  for (;;) {
    const result = yield* waitUntil({ deadline: kernel.clock.monotonic() + LOOK_INTERVAL }, look);
    if (result !== undefined) return result;
  }
}
