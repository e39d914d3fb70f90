import { Errno, fail, PAGE_SIZE } from '@emu390/core';
import { orElse, succeeds } from '../failures.js';
import { type SyntheticNode, syntheticFile } from '../fs/synthetic/nodes.js';
import { isOwned } from '../memory/page-table.js';
import type { ProcessMemory } from '../memory/process-memory.js';
import type { Task } from '../process/task.js';
import { Layout } from '../s390x/address-layout.js';
import { requireTraceable } from '../syscalls/process/lookup.js';
import type { IoBuffer } from '../vfs/io-buffer.js';
import { OpenFile, type OpenRequest } from '../vfs/open-file.js';

/** A view of the address space that a task had when the file was opened. It is empty after exec or exit. */
abstract class AddressSpaceFile extends OpenFile {
  private readonly original: ProcessMemory;

  constructor(
    { dentry, flags }: OpenRequest,
    private readonly owner: Task,
  ) {
    super(dentry, flags);
    this.original = owner.memory;
  }

  override get isSeekable(): boolean {
    return true;
  }

  protected get memory(): ProcessMemory | undefined {
    return this.owner.process.tasks.some(({ memory }) => memory === this.original) ? this.original : undefined;
  }
}

/** /proc/PID/mem, whose positions are addresses. */
class MemoryFile extends AddressSpaceFile {
  override read(buffer: IoBuffer, position: number): void {
    this.byPages(buffer, position, (memory, address, length) => {
      const bytes = orElse(undefined, () => memory.read(address, length));
      return bytes ? buffer.put(bytes) : 0;
    });
  }

  override write(buffer: IoBuffer, position: number): void {
    this.byPages(buffer, position, (memory, address, length) => {
      const bytes = buffer.take(length);
      if (succeeds(() => memory.patch(address, bytes))) return length;
      buffer.done -= length;
      return 0;
    });
  }

  private byPages(
    buffer: IoBuffer,
    position: number,
    move: (memory: ProcessMemory, address: number, length: number) => number,
  ): void {
    const { memory } = this;
    while (memory && buffer.remaining > 0) {
      const address = position + buffer.done;
      if (move(memory, address, Math.min(buffer.remaining, PAGE_SIZE - (address % PAGE_SIZE))) === 0) fail(Errno.EIO);
    }
  }
}

const ENTRY_SIZE = 8;
/** In the first byte of an entry. Frame numbers are 0, as they are for any ordinary user. */
const PageFlag = { present: 0x80, fileOrShared: 0x20 } as const;

/** /proc/PID/pagemap, which has an entry for each page. */
class PageMapFile extends AddressSpaceFile {
  override read(buffer: IoBuffer, position: number): void {
    const { memory } = this;
    if (position % ENTRY_SIZE !== 0 || buffer.length % ENTRY_SIZE !== 0) fail(Errno.EINVAL);
    if (!memory) return;
    buffer.fillFrom((target, offset) => {
      const first = (position + offset) / ENTRY_SIZE;
      const count = Math.max(Math.min(Math.floor(target.length / ENTRY_SIZE), Layout.end / PAGE_SIZE - first), 0);
      target.fill(0, 0, count * ENTRY_SIZE);
      for (let index = 0; index < count; index++) {
        const entry = memory.pages.get(first + index);
        const isOfFile = entry && !isOwned(entry) && memory.mappings.at((first + index) * PAGE_SIZE)?.backing;
        if (entry) target[index * ENTRY_SIZE] = PageFlag.present | (isOfFile ? PageFlag.fileOrShared : 0);
      }
      return count * ENTRY_SIZE;
    }, true);
  }
}

export function memoryEntriesOf(task: Task): Record<string, SyntheticNode> {
  const entry = (mode: number, File: typeof MemoryFile | typeof PageMapFile): SyntheticNode => ({
    ...syntheticFile(() => ''),
    mode,
    open(request: OpenRequest): OpenFile {
      requireTraceable(request.task, task, Errno.EACCES);
      return new File(request, task);
    },
  });
  return { mem: entry(0o600, MemoryFile), pagemap: entry(0o400, PageMapFile) };
}
