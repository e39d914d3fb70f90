import { type Disposable, Errno, fail, PAGE_SIZE } from '@emu390/core';
import { field, struct } from '../abi/struct.js';
import { type BackingUser, Protection } from '../memory/mapping.js';
import { isPageAligned, pageDown, pageUp } from '../memory/pages.js';
import { SharedMemory } from '../memory/shared-memory.js';
import type { Task } from '../process/task.js';
import { Layout } from '../s390x/address-layout.js';
import { arg, defineSyscall, result } from '../syscalls/framework/index.js';
import { May } from '../vfs/mode.js';
import {
  IPC_64,
  IPC_PRIVATE,
  IpcCommand,
  IpcFlag,
  IpcObject,
  MOST_OBJECTS,
  Permissions,
  secondsNow,
} from './ipc-table.js';

/** `struct shmid64_ds` */
const Status = struct({
  permissions: Permissions,
  size: field.u64,
  attachTime: field.i64,
  detachTime: field.i64,
  changeTime: field.i64,
  creatorPid: field.i32,
  lastPid: field.i32,
  attachments: field.u64,
  unused: field.bytes(16),
});
const SHM_DEST = 0o1000;
const SHM_LOCKED = 0o2000;
const SHM_HUGETLB = 0o4000;

class SegmentPages extends SharedMemory {
  segment: SharedSegment | undefined;

  override attach(user: BackingUser): Disposable {
    const { segment } = this;
    const attachment = super.attach(user);
    segment?.countAttachment(1);
    return {
      dispose: (): void => {
        attachment.dispose();
        segment?.countAttachment(-1);
      },
    };
  }
}

export class SharedSegment extends IpcObject {
  readonly pages: SegmentPages;
  readonly creatorPid: number;
  lastPid = 0;
  attachTime = 0;
  detachTime = 0;
  attachments = 0;
  private readonly pin: Disposable;
  private destroy: (() => void) | undefined;

  constructor(
    task: Task,
    id: number,
    key: number,
    flags: number,
    readonly size: number,
  ) {
    super(task, key, flags);
    const name = `/SYSV${(key >>> 0).toString(16).padStart(8, '0')} (deleted)`;
    this.creatorPid = task.process.pid;
    this.pages = new SegmentPages(task.kernel.physical, pageUp(size) / PAGE_SIZE, { name, device: 1, inode: id });
    this.pin = this.pages.pin();
    this.pages.segment = this;
  }

  /** It loses its key at once, but lasts until nothing has it attached. */
  override remove(forget: () => void): void {
    this.permissions.key = IPC_PRIVATE;
    this.permissions.mode |= SHM_DEST;
    this.destroy = (): void => {
      this.pin.dispose();
      super.remove(forget);
    };
    this.countAttachment(0);
  }

  countAttachment(change: number): void {
    this.attachments += change;
    if (this.attachments === 0) this.destroy?.();
  }
}

const largestSegment = ({ kernel }: Task): number => kernel.tuning.largestSegment ?? Layout.end;

const shmget = defineSyscall({
  name: 'shmget',
  args: { key: arg.int, size: arg.size, flags: arg.flags(IpcFlag) },
  partial: 'No huge pages (EINVAL)',
  run({ key, size, flags }, task) {
    const create = (id: number): SharedSegment => {
      if (size === 0 || size > largestSegment(task) || flags & SHM_HUGETLB) fail(Errno.EINVAL);
      return size <= task.kernel.totalMemory ? new SharedSegment(task, id, key, flags, size) : fail(Errno.ENOMEM);
    };
    return task.kernel.ipc.segments.open(task, key, flags, create, (segment) => size <= segment.size);
  },
});

const AttachFlag = { SHM_RDONLY: 0o10000, SHM_RND: 0o20000, SHM_REMAP: 0o40000, SHM_EXEC: 0o100000 } as const;

const shmat = defineSyscall({
  name: 'shmat',
  args: { id: arg.int, address: arg.pointer, flags: arg.flags(AttachFlag) },
  returns: result.address,
  run({ id, address, flags }, task) {
    const { memory } = task;
    if (!isPageAligned(address) && !(flags & AttachFlag.SHM_RND)) fail(Errno.EINVAL);
    const segment = task.kernel.ipc.segments.get(id);
    const [writes, executes] = [!(flags & AttachFlag.SHM_RDONLY), (flags & AttachFlag.SHM_EXEC) !== 0];
    segment.checkAccess(task, May.read | (writes ? May.write : 0) | (executes ? May.execute : 0));
    const length = pageUp(segment.size);
    const start = address ? pageDown(address) : memory.findRoom(length);
    const end = start + length;
    const isAllowed = flags & AttachFlag.SHM_REMAP ? address !== 0 : memory.mappings.isVacant(start, end);
    if (!isAllowed || start < Layout.lowest || end > Layout.end) fail(Errno.EINVAL);
    const protection =
      Protection.PROT_READ | (writes ? Protection.PROT_WRITE : 0) | (executes ? Protection.PROT_EXEC : 0);
    memory.map({ start, end, protection, shared: true, backing: segment.pages });
    Object.assign(segment, { attachTime: secondsNow(task), lastPid: task.process.pid });
    return start;
  },
});

const shmdt = defineSyscall({
  name: 'shmdt',
  args: { address: arg.pointer },
  run({ address }, task) {
    const { memory } = task;
    const parts = memory.mappings.all.filter(
      ({ backing, start, offset }) => backing instanceof SegmentPages && start - offset === address,
    );
    const segment = (parts[0]?.backing as SegmentPages | undefined)?.segment ?? fail(Errno.EINVAL);
    Object.assign(segment, { detachTime: secondsNow(task), lastPid: task.process.pid });
    for (const { start, end } of parts) memory.unmap(start, end);
  },
});

const Command = { ...IpcCommand, SHM_LOCK: 11, SHM_UNLOCK: 12, SHM_STAT: 13, SHM_INFO: 14, SHM_STAT_ANY: 15 } as const;

/** `struct shminfo64` */
const Limits = struct({
  ...{ largest: field.u64, smallest: field.u64, mostSegments: field.u64, mostAttached: field.u64 },
  ...{ mostPages: field.u64, unused: field.bytes(32) },
});
/** `struct shm_info` */
const Use = struct({ segments: field.i32, pages: field.u64, resident: field.u64, unused: field.bytes(24) });

function summarise(task: Task, address: number, showsUse: boolean): number {
  const { kernel, memory } = task;
  const segments = kernel.ipc.segments.list();
  if (showsUse) {
    const pages = segments.reduce((sum, { size }) => sum + pageUp(size) / PAGE_SIZE, 0);
    Use.write(memory, address, {
      segments: segments.length,
      pages,
      resident: segments.reduce((sum, segment) => sum + segment.pages.residentPages, 0),
    });
  } else {
    const sizes = { largest: largestSegment(task), smallest: 1, mostPages: kernel.physical.totalFrames };
    Limits.write(memory, address, {
      ...sizes,
      mostSegments: kernel.ipc.segments.most(task),
      mostAttached: MOST_OBJECTS,
    });
  }
  return kernel.ipc.segments.highestIndex;
}

const shmctl = defineSyscall({
  name: 'shmctl',
  args: { id: arg.int, command: arg.choice(Command), buffer: arg.pointer },
  run({ id, command: given, buffer }, task) {
    const { segments } = task.kernel.ipc;
    const command = given & ~IPC_64;
    if (command === Command.IPC_INFO || command === Command.SHM_INFO) {
      return summarise(task, buffer, command === Command.SHM_INFO);
    }
    if (command === Command.SHM_STAT || command === Command.SHM_STAT_ANY) {
      const describe = (segment: SharedSegment): void => Status.write(task.memory, buffer, segment);
      return segments.describeAt(task, id, command === Command.SHM_STAT, describe);
    }
    const segment = segments.get(id);
    switch (command) {
      case Command.IPC_RMID:
        return segments.remove(task, id);
      case Command.IPC_SET:
        return segment.setPermissions(task, Status.read(task.memory, buffer).permissions);
      case Command.IPC_STAT:
        segment.checkAccess(task, May.read);
        return Status.write(task.memory, buffer, segment);
      case Command.SHM_LOCK:
      case Command.SHM_UNLOCK:
        segment.checkOwner(task);
        segment.permissions.mode =
          (segment.permissions.mode & ~SHM_LOCKED) | (command === Command.SHM_LOCK ? SHM_LOCKED : 0);
        return 0;
      default:
        return fail(Errno.EINVAL);
    }
  },
});

export const segmentCalls = [shmget, shmat, shmdt, shmctl];
