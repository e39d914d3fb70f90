import { DISK_CHUNK, type DiskChange, type DiskRequest } from '../protocol.js';
import { isReadable } from './own-copy.js';

let lastId = 0;

/** A file and what guests have written over it. It lives in the page, so it outlasts any machine. */
export class DiskImage {
  readonly id: number = ++lastId;
  /** Whether it has changed since it was added or downloaded. */
  isUnsaved = false;
  private readonly chunks = new Map<number, Uint8Array<ArrayBuffer>>();

  constructor(
    readonly name: string,
    private readonly original: Blob,
    /** 0 for /dev/sda, 1 for /dev/sdb and so on, in every machine. */
    readonly slot: number,
    private readonly raw: boolean = false,
  ) {}

  get size(): number {
    return this.original.size;
  }

  apply({ index, bytes }: DiskChange): void {
    this.chunks.set(index, bytes);
    this.isUnsaved = true;
  }

  request(): DiskRequest {
    // What a guest wrote is the disk's own, whatever it looks like.
    const { id, name, slot } = this;
    return { id, name, slot, contents: this.contents(), raw: this.raw || this.chunks.has(0) };
  }

  async download(): Promise<void> {
    if (!(await isReadable(this.original))) {
      throw new Error(`cannot download ${this.name}: its file has been changed or moved; if it was moved, put it back`);
    }
    const link = Object.assign(document.createElement('a'), { download: this.name });
    link.href = URL.createObjectURL(this.contents());
    link.click();
    URL.revokeObjectURL(link.href);
    this.isUnsaved = false;
  }

  private contents(): Blob {
    const parts: BlobPart[] = [];
    let position = 0;
    for (const [index, bytes] of [...this.chunks].sort(([a], [b]) => a - b)) {
      if (position < index * DISK_CHUNK) parts.push(this.original.slice(position, index * DISK_CHUNK));
      parts.push(bytes);
      position = index * DISK_CHUNK + bytes.length;
    }
    return new Blob([...parts, this.original.slice(position)], { type: 'application/octet-stream' });
  }
}
