import { Errno, fail } from '@emu390/core';
import type { MemoryCharge } from '../memory/kernel-memory.js';
import type { Task } from '../process/task.js';
import type { DirectoryEntry } from './inode.js';
import { FileType } from './mode.js';
import { OpenFile, Whence } from './open-file.js';

/** About what an entry takes on the host's heap. */
const ENTRY_BYTES = 96;

type PlacedEntry = Required<DirectoryEntry>;

/** An open directory. It lists a snapshot, taken whenever it is read from the start. Its position is a place. */
export class DirectoryFile extends OpenFile {
  private snapshot: readonly PlacedEntry[] | undefined;
  private charge: MemoryCharge | undefined;

  override get isSeekable(): boolean {
    return true;
  }

  override read(): void {
    fail(Errno.EISDIR);
  }

  override seek(offset: number, whence: number): number {
    return whence > Whence.SEEK_CUR ? fail(Errno.EINVAL) : super.seek(offset, whence);
  }

  override sync(): void {
    this.inode.sync();
  }

  /** The entries from the position on. */
  *remainingEntries(task: Task): Generator<PlacedEntry> {
    const entries = this.entries(task);
    let index = 0;
    for (let end = entries.length; index < end; ) {
      const middle = (index + end) >> 1;
      if (entries[middle].place < this.position) index = middle + 1;
      else end = middle;
    }
    for (; index < entries.length; index++) yield entries[index];
  }

  private entries(task: Task): readonly PlacedEntry[] {
    if (this.dentry.isDeleted) fail(Errno.ENOENT);
    if (this.position > 0 && this.snapshot) return this.snapshot;
    const entries = this.list(task);
    this.charge ??= task.kernel.memory.charge(0);
    this.charge.resize(entries.length * ENTRY_BYTES);
    this.snapshot = entries;
    return entries;
  }

  protected override close(): void {
    this.charge?.dispose();
  }

  private list(task: Task): PlacedEntry[] {
    const { inode, parent, mounts } = this.dentry;
    const above = this.dentry === task.fs.root || !parent ? inode : parent.inode;
    const first: DirectoryEntry[] = [
      { name: '.', type: FileType.directory, number: inode.number },
      { name: '..', type: FileType.directory, number: above.number },
      ...[...(mounts ?? [])].map(([name, root]) => ({ name, type: root.inode.type, number: root.inode.number })),
    ];
    const own = inode.list(task).filter(({ name }) => !mounts?.has(name));
    return [
      ...first.map((entry, place) => ({ ...entry, place })),
      ...own.map(({ name, type, number, place }, index) => ({
        name,
        type,
        number,
        place: first.length + (place ?? index),
      })),
    ];
  }
}
