import type { Disposable, Subscribable } from '@emu390/core';
import type { ByteString } from '../../abi/byte-string.js';
import { succeeds } from '../../failures.js';
import type { Task } from '../../process/task.js';
import { Change, type ChangeEvent, IN_ISDIR } from '../../vfs/changes.js';
import type { Inode } from '../../vfs/inode.js';
import { FileType } from '../../vfs/mode.js';

/** In milliseconds. */
const LOOK_INTERVAL = 250;
const NAME_GAINED = Change.IN_CREATE | Change.IN_MOVED_TO;
const NAME_LOST = Change.IN_DELETE | Change.IN_MOVED_FROM;

/** Looks now and then for what other processes of the host have done to a watched file, so that `tail -f` works. */
export class OutsideChanges implements Disposable {
  private version = '';
  /** For each name in a directory, IN_ISDIR or 0. */
  private names = new Map<ByteString, number>();
  private timer: Disposable;
  private readonly subscription: Disposable;

  constructor(
    private readonly inode: Inode,
    changesInside: Subscribable<[ChangeEvent]>,
    private readonly task: Task,
    private readonly report: (event: ChangeEvent) => void,
  ) {
    this.look();
    this.subscription = changesInside.subscribe((event) => this.takeNote(event));
    this.timer = this.schedule();
  }

  dispose(): void {
    this.timer.dispose();
    this.subscription.dispose();
  }

  private schedule(): Disposable {
    const { timers, clock } = this.task.kernel;
    return timers.at(clock.monotonic() + LOOK_INTERVAL, () => {
      this.timer = this.schedule();
      for (const event of this.look()) this.report(event);
    });
  }

  /** What the guest did itself has been reported already. */
  private takeNote({ mask, name }: ChangeEvent): void {
    if (mask & NAME_GAINED) this.names.set(name, mask & IN_ISDIR);
    else if (mask & NAME_LOST) this.names.delete(name);
    else if (!this.inode.isDirectory && mask & (Change.IN_MODIFY | Change.IN_ATTRIB)) this.look();
  }

  private look(): ChangeEvent[] {
    const { inode, names: before } = this;
    const oldVersion = this.version;
    succeeds(() => {
      inode.refresh();
      const { size, modified } = inode.attributes;
      this.version = `${size} ${modified.seconds} ${modified.nanoseconds}`;
      if (this.version === oldVersion || !inode.isDirectory) return;
      this.names = new Map(
        inode.list(this.task).map(({ name, type }) => [name, type === FileType.directory ? IN_ISDIR : 0]),
      );
    });
    if (this.version === oldVersion) return [];
    if (!inode.isDirectory) return [{ mask: Change.IN_MODIFY, name: '', cookie: 0 }];
    return [...onlyIn(before, this.names, Change.IN_DELETE), ...onlyIn(this.names, before, Change.IN_CREATE)];
  }
}

function onlyIn(names: Map<ByteString, number>, others: Map<ByteString, number>, change: number): ChangeEvent[] {
  return [...names]
    .filter(([name]) => !others.has(name))
    .map(([name, type]) => ({ mask: change | type, name, cookie: 0 }));
}
