import { type Disposable, Emitter, Errno, fail } from '@emu390/core';
import { fromByteString } from '../../abi/byte-string.js';
import { field, struct } from '../../abi/struct.js';
import { succeeds } from '../../failures.js';
import type { MemoryCharge } from '../../memory/kernel-memory.js';
import type { Task } from '../../process/task.js';
import { Change, type ChangeEvent, IN_ISDIR } from '../../vfs/changes.js';
import type { Inode } from '../../vfs/inode.js';
import type { IoBuffer } from '../../vfs/io-buffer.js';
import { majorOf, minorOf } from '../../vfs/mode.js';
import { FIONREAD, OpenFile, READABLE } from '../../vfs/open-file.js';
import { OutsideChanges } from './outside-changes.js';

export const WatchFlag = {
  IN_ONLYDIR: 0x1000000,
  IN_DONT_FOLLOW: 0x2000000,
  IN_EXCL_UNLINK: 0x4000000,
  IN_MASK_CREATE: 0x10000000,
  IN_MASK_ADD: 0x20000000,
  IN_ONESHOT: 0x80000000,
} as const;

const ALL_CHANGES = 0xfff;
const [IN_UNMOUNT, IN_Q_OVERFLOW, IN_IGNORED] = [0x2000, 0x4000, 0x8000];
/** All that a watch may be asked for, though some bits are only ever answers. */
export const KNOWN_BITS = Object.values(WatchFlag).reduce(
  (all: number, flag) => all | flag,
  ALL_CHANGES | IN_UNMOUNT | IN_Q_OVERFLOW | IN_IGNORED | IN_ISDIR,
);
const SHOWN_BITS = ALL_CHANGES | WatchFlag.IN_ONESHOT | WatchFlag.IN_EXCL_UNLINK;
/** `fs.inotify.max_queued_events` */
export const MOST_QUEUED = 16384;
/** About what a watch or a queued event takes on the host's heap. */
const RECORD_BYTES = 512;

/** `struct inotify_event`. The name follows, padded with NULs to a multiple of the header's size. */
const Header = struct({ id: field.i32, mask: field.u32, cookie: field.u32, nameSize: field.u32 });

interface QueuedEvent extends ChangeEvent {
  readonly id: number;
}

interface Watch {
  readonly id: number;
  mask: number;
  readonly resources: Disposable[];
}

const nameSizeOf = ({ name }: QueuedEvent): number =>
  name ? Math.ceil((name.length + 1) / Header.size) * Header.size : 0;
const sizeOf = (event: QueuedEvent): number => Header.size + nameSizeOf(event);

/** inotify(7) */
export class InotifyFile extends OpenFile {
  private readonly watches = new Map<Inode, Watch>();
  private readonly queue: QueuedEvent[] = [];
  private readonly charge: MemoryCharge;
  private lastId = 0;
  /** The queue says so only once. */
  private hasOverflowed = false;

  constructor(
    task: Task,
    flags: number,
    private readonly arrived: Emitter = new Emitter(),
  ) {
    super(task.kernel.vfs.createPseudoDentry('anonymous', task.credentials, 'inotify'), flags, arrived);
    this.charge = task.kernel.memory.charge(0);
  }

  /** @returns The watch's id. */
  watch(inode: Inode, mask: number, task: Task): number {
    const existing = this.watches.get(inode);
    if (existing) {
      if (mask & WatchFlag.IN_MASK_CREATE) fail(Errno.EEXIST);
      existing.mask = mask | (mask & WatchFlag.IN_MASK_ADD ? existing.mask : 0);
      return existing.id;
    }
    if (!this.reserve()) fail(Errno.ENOSPC);
    const watch: Watch = { id: ++this.lastId, mask, resources: [] };
    const report = (event: ChangeEvent): void => this.report(inode, watch, event);
    inode.retain();
    inode.changes ??= new Emitter();
    watch.resources.push(inode.changes.subscribe(report));
    if (inode.changesOutside) watch.resources.push(new OutsideChanges(inode, inode.changes, task, report));
    this.watches.set(inode, watch);
    return watch.id;
  }

  unwatch(id: number): void {
    const [inode] = [...this.watches].find(([, watch]) => watch.id === id) ?? fail(Errno.EINVAL);
    this.end(inode);
  }

  override read(buffer: IoBuffer): void {
    const { queue } = this;
    if (queue.length === 0) fail(Errno.EAGAIN);
    if (sizeOf(queue[0]) > buffer.remaining) fail(Errno.EINVAL);
    while (queue.length > 0 && sizeOf(queue[0]) <= buffer.remaining) {
      const [event] = queue;
      const bytes = new Uint8Array(sizeOf(event));
      bytes.set(Header.encode({ ...event, nameSize: nameSizeOf(event) }));
      bytes.set(fromByteString(event.name), Header.size);
      buffer.put(bytes);
      queue.shift();
      if (event.mask === IN_Q_OVERFLOW) this.hasOverflowed = false;
    }
  }

  override poll(): number {
    return this.queue.length > 0 ? READABLE : 0;
  }

  override ioctl(request: number, argument: number, task: Task): number {
    if (request !== FIONREAD) fail(Errno.ENOTTY);
    task.memory.writeU32(
      argument,
      this.queue.reduce((sum, event) => sum + sizeOf(event), 0),
    );
    return 0;
  }

  override details(): string {
    const lines = [...this.watches].map(([{ number, device }, { id, mask }]) => {
      // The kernel's own form of a device's number.
      const sdev = majorOf(device) * 2 ** 20 + minorOf(device);
      const fields = Object.entries({ wd: id, ino: number, sdev, mask: (mask & SHOWN_BITS) >>> 0, ignored_mask: 0 });
      return `inotify ${fields.map(([name, value]) => `${name}:${value.toString(16)}`).join(' ')}\n`;
    });
    return lines.reverse().join('');
  }

  protected override close(): void {
    for (const inode of this.watches.keys()) this.end(inode);
    this.charge.dispose();
  }

  private report(inode: Inode, watch: Watch, event: ChangeEvent): void {
    if (event.isUnlinked && watch.mask & WatchFlag.IN_EXCL_UNLINK) return;
    const isWanted = (event.mask & watch.mask & ALL_CHANGES) !== 0;
    if (isWanted) this.enqueue({ ...event, id: watch.id });
    if (event.mask & Change.IN_DELETE_SELF || (isWanted && watch.mask & WatchFlag.IN_ONESHOT)) this.end(inode);
  }

  private end(inode: Inode): void {
    const watch = this.watches.get(inode);
    if (!watch) return;
    this.watches.delete(inode);
    for (const resource of watch.resources) resource.dispose();
    if (!inode.changes?.hasListeners) inode.changes = undefined;
    inode.release();
    this.enqueue({ id: watch.id, mask: IN_IGNORED, name: '', cookie: 0 });
  }

  private enqueue(wanted: QueuedEvent): void {
    const fits = this.queue.length < MOST_QUEUED && this.reserve();
    if (!fits && this.hasOverflowed) return;
    this.hasOverflowed ||= !fits;
    const event = fits ? wanted : { id: -1, mask: IN_Q_OVERFLOW, name: '', cookie: 0 };
    const last = this.queue.at(-1);
    if (last?.id === event.id && last.mask === event.mask && last.name === event.name) return;
    this.queue.push(event);
    this.arrived.emit();
  }

  /** Makes room for one more watch or event. */
  private reserve(): boolean {
    return succeeds(() => this.charge.resize((this.watches.size + this.queue.length + 1) * RECORD_BYTES));
  }
}
