import { Layout } from '../s390x/address-layout.js';
import type { Inode } from '../vfs/inode.js';

/** So that a library's pages fall into the same runs in the page table as in the page cache. */
const ALIGNMENT = 65536;
const LARGEST_LIBRARY = 2 ** 30;

/** Gives each shared library one address for the whole machine, so that its compiled code serves every process. */
export class LibraryPlacement {
  private readonly addresses = new Map<string, number>();
  private next: number = Layout.librariesStart;

  /** Where the file would like to be mapped, or 0 for anywhere. The place may be taken in any one process. */
  addressFor({ device, number }: Inode, length: number): number {
    if (length > LARGEST_LIBRARY) return 0;
    const key = `${device}:${number}:${length}`;
    const address = this.addresses.get(key) ?? this.allocate(length);
    this.addresses.set(key, address);
    return address;
  }

  private allocate(length: number): number {
    if (this.next + length > Layout.librariesEnd) {
      this.addresses.clear();
      this.next = Layout.librariesStart;
    }
    const address = this.next;
    this.next += Math.ceil(length / ALIGNMENT) * ALIGNMENT;
    return address;
  }
}
