import { Errno, fail } from '@emu390/core';
import type { HostAccess, HostHandle } from './host-files.js';

export const READ: HostAccess = { read: true, write: false, append: false };
export const WRITE: HostAccess = { read: false, write: true, append: false };
export const READ_WRITE: HostAccess = { read: true, write: true, append: false };

const covers = (have: HostAccess, wanted: HostAccess): boolean =>
  (have.read || !wanted.read) && (have.write || !wanted.write);

/** The host's open descriptors for one file. Guests share them, so a library that all processes map costs one. */
export class HostHandles {
  private readonly uses = new Map<HostHandle, number>();

  /** @param openByPath Gives `undefined` if the file has no name any more. */
  constructor(private readonly openByPath: (access: HostAccess) => HostHandle | undefined) {}

  get any(): HostHandle | undefined {
    return this.uses.keys().next().value;
  }

  /** One that is open already. */
  find(access: HostAccess): HostHandle | undefined {
    for (const handle of this.uses.keys()) if (covers(handle.access, access)) return handle;
    return undefined;
  }

  /** Keeps a handle that is open already for the {@link acquire} that is about to come. */
  offer(handle: HostHandle): void {
    this.uses.set(handle, 0);
  }

  acquire(access: HostAccess): HostHandle {
    const usable = [...this.uses.keys()].filter((handle) => covers(handle.access, access));
    const handle =
      usable.find((open) => !access.write || open.access.append === access.append) ??
      this.openByPath(access) ??
      this.any?.reopen(access) ??
      usable[0] ??
      fail(this.any ? Errno.EACCES : Errno.ENOENT);
    this.uses.set(handle, (this.uses.get(handle) ?? 0) + 1);
    return handle;
  }

  release(handle: HostHandle): void {
    const uses = this.uses.get(handle) ?? 0;
    if (uses > 1) this.uses.set(handle, uses - 1);
    else if (this.uses.delete(handle)) handle.close();
  }

  using<Result>(access: HostAccess, action: (handle: HostHandle) => Result): Result {
    const handle = this.acquire(access);
    try {
      return action(handle);
    } finally {
      this.release(handle);
    }
  }

  closeAll(): void {
    for (const handle of this.uses.keys()) handle.close();
    this.uses.clear();
  }
}
