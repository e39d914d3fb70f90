import { Errno, fail } from '@emu390/core';
import type { MemoryCharge } from '../memory/kernel-memory.js';
import type { Task } from '../process/task.js';
import type { DirectoryEntry } from './inode.js';
import { FileType } from './mode.js';
import { OpenFile, Whence } from './open-file.js';

/** About what an entry takes on the host's heap. */
const ENTRY_BYTES = 96;

/** An open directory. It lists a snapshot, taken whenever it is read from the start; positions index that. */
export class DirectoryFile extends OpenFile {
  private snapshot: readonly DirectoryEntry[] | undefined;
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

  entries(task: Task): readonly DirectoryEntry[] {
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

  private list(task: Task): DirectoryEntry[] {
    const { inode, parent, mounts } = this.dentry;
    const above = this.dentry === task.fs.root || !parent ? inode : parent.inode;
    return [
      { name: '.', type: FileType.directory, number: inode.number },
      { name: '..', type: FileType.directory, number: above.number },
      ...inode.list(task).filter(({ name }) => !mounts?.has(name)),
      ...[...(mounts ?? [])].map(([name, root]) => ({ name, type: root.inode.type, number: root.inode.number })),
    ];
  }
}
