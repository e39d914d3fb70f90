import { Emitter, Errno, fail } from '@emu390/core';
import { field, type StructValue, struct } from '../abi/struct.js';
import type { MemoryCharge } from '../memory/kernel-memory.js';
import type { Task } from '../process/task.js';
import type { Tuning } from '../tuning.js';
import { May } from '../vfs/mode.js';

export const IpcFlag = { IPC_CREAT: 0o1000, IPC_EXCL: 0o2000, IPC_NOWAIT: 0o4000 } as const;
export const IPC_PRIVATE = 0;
const MODE_BITS = 0o777;
export const MOST_OBJECTS = 4096;
const ID_LIMIT = 2 ** 31;
const indexOf = (id: number): number => id % MOST_OBJECTS;
const OBJECT_BYTES = 1024;

/** `struct ipc64_perm` */
export const Permissions = struct({
  key: field.i32,
  uid: field.u32,
  gid: field.u32,
  creatorUid: field.u32,
  creatorGid: field.u32,
  mode: field.u32,
  sequence: field.u32,
  unused: field.array(field.u64, 2),
});
type Permissions = Omit<StructValue<typeof Permissions>, 'sequence' | 'unused'>;

export const secondsNow = ({ kernel }: Task): number => Math.floor(kernel.clock.realtime() / 1000);

/** What System V semaphore sets, message queues and shared memory have in common. */
export class IpcObject {
  readonly permissions: Permissions;
  changeTime: number;
  isRemoved = false;
  /** Fires when a blocked caller should look again. */
  readonly changed = new Emitter();
  private readonly charge: MemoryCharge;

  constructor(task: Task, key: number, flags: number, bytes = 0) {
    const { euid: uid, egid: gid } = task.credentials;
    this.permissions = { key, uid, gid, creatorUid: uid, creatorGid: gid, mode: flags & MODE_BITS };
    this.changeTime = secondsNow(task);
    this.charge = task.kernel.memory.charge(OBJECT_BYTES + bytes);
  }

  /** Fails with EACCES. @param wanted Bits of `May`. */
  checkAccess({ credentials }: Task, wanted: number): void {
    const { uid, gid, creatorUid, creatorGid, mode } = this.permissions;
    const isMember = credentials.inGroup(gid) || credentials.inGroup(creatorGid);
    const granted = mode >> (credentials.euid === uid || credentials.euid === creatorUid ? 6 : isMember ? 3 : 0);
    if (wanted & ~granted && !credentials.hasCapability('CAP_IPC_OWNER')) fail(Errno.EACCES);
  }

  /** Fails with EPERM. */
  checkOwner({ credentials }: Task): void {
    const { uid, creatorUid } = this.permissions;
    if (![uid, creatorUid].includes(credentials.euid) && !credentials.hasCapability('CAP_SYS_ADMIN')) fail(Errno.EPERM);
  }

  /** IPC_SET */
  setPermissions(task: Task, { uid, gid, mode }: Permissions): void {
    this.checkOwner(task);
    Object.assign(this.permissions, { uid, gid, mode: (this.permissions.mode & ~MODE_BITS) | (mode & MODE_BITS) });
    this.changeTime = secondsNow(task);
  }

  /** IPC_RMID. `forget` frees its id. */
  remove(forget: () => void): void {
    this.isRemoved = true;
    this.charge.dispose();
    forget();
    this.changed.emit();
  }
}

/** The objects of one kind, by id. */
export class IpcTable<Item extends IpcObject> {
  private readonly items = new Map<number, Item>();
  private nextId = 0;

  constructor(private readonly limit: keyof Tuning) {}

  /** How many there may be. */
  most({ kernel }: Task): number {
    return kernel.tuning[this.limit] ?? MOST_OBJECTS;
  }

  /** What the INFO commands give. An id is an index plus a multiple of the table's size. */
  get highestIndex(): number {
    return Math.max(0, ...[...this.items.keys()].map(indexOf));
  }

  /** The STAT and STAT_ANY commands: `describe`s the object at an index, and gives its id. Fails with EINVAL. */
  describeAt(task: Task, index: number, checksAccess: boolean, describe: (item: Item) => void): number {
    const id = [...this.items.keys()].find((each) => indexOf(each) === indexOf(index)) ?? fail(Errno.EINVAL);
    if (checksAccess) this.get(id).checkAccess(task, May.read);
    describe(this.get(id));
    return id;
  }

  entries(): [id: number, item: Item][] {
    return [...this.items];
  }

  list(): Item[] {
    return [...this.items.values()];
  }

  /** Fails with EINVAL. */
  get(id: number): Item {
    return this.items.get(id) ?? fail(Errno.EINVAL);
  }

  /** The id for a key, as semget, msgget and shmget give it. `fits` says whether an existing object will do. */
  open(
    task: Task,
    key: number,
    flags: number,
    create: (id: number) => Item,
    fits: (item: Item) => boolean = () => true,
  ): number {
    const found = key === IPC_PRIVATE ? undefined : [...this.items].find(([, item]) => item.permissions.key === key);
    if (found) {
      const [id, item] = found;
      if (flags & IpcFlag.IPC_CREAT && flags & IpcFlag.IPC_EXCL) fail(Errno.EEXIST);
      if (!fits(item)) fail(Errno.EINVAL);
      item.checkAccess(task, ((flags >> 6) | (flags >> 3) | flags) & 7);
      return id;
    }
    if (key !== IPC_PRIVATE && !(flags & IpcFlag.IPC_CREAT)) fail(Errno.ENOENT);
    if (this.items.size >= this.most(task)) fail(Errno.ENOSPC);
    const taken = new Set([...this.items.keys()].map(indexOf));
    while (taken.has(indexOf(this.nextId))) this.nextId++;
    const id = this.nextId % ID_LIMIT;
    this.items.set(id, create(id));
    this.nextId++;
    return id;
  }

  remove(task: Task, id: number): void {
    const item = this.get(id);
    item.checkOwner(task);
    item.remove(() => this.items.delete(id));
  }
}

/** The commands that all three kinds take. */
export const IpcCommand = { IPC_RMID: 0, IPC_SET: 1, IPC_STAT: 2, IPC_INFO: 3 } as const;
/** C libraries add this to a command to ask for today's structures, which are the only ones here. */
export const IPC_64 = 0x100;
