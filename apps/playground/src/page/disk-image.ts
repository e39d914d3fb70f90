import { DISK_CHUNK, type DiskChange, type DiskRequest } from '../protocol.js';

const MEBIBYTE = 2 ** 20;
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
    private readonly raw: boolean = false,
  ) {}

  static blank(name: string, size: number): DiskImage {
    const zeros = new Blob([new Uint8Array(MEBIBYTE)]);
    return new DiskImage(name, new Blob(new Array(Math.ceil(size / MEBIBYTE)).fill(zeros)).slice(0, size));
  }

  get size(): number {
    return this.original.size;
  }

  apply({ index, bytes }: DiskChange): void {
    this.chunks.set(index, bytes);
    this.isUnsaved = true;
  }

  request(): DiskRequest {
    // What a guest wrote is the disk's own, whatever it looks like.
    return { id: this.id, name: this.name, contents: this.contents(), raw: this.raw || this.chunks.has(0) };
  }

  download(): void {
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
