import { type BlockStore, Errno, fail, isSystemError, type Machine, whyNotRawImage } from '@emu390/core';
import { DISKS, type Disk, memoryStore, overlayStore } from '@emu390/dev-sd';
import { DISK_CHUNK, type DiskChange, type DiskPicture, type DiskRequest } from '../protocol.js';
import { readBlob } from './files.js';

/** Each read of a blob is a round trip to another process, so small ones share a window of this many bytes. */
const WINDOW = 2 ** 18;
const SECTOR = 512;

interface Attachment {
  readonly disk: Disk;
  readonly slot: number;
  readonly store: BlockStore;
  /** The chunks that the page has yet to be sent. */
  readonly written: Set<number>;
}

/** The user's files are only read. Writes stay in memory, and the page gets a copy that outlives this worker. */
export class Disks {
  private readonly attached = new Map<number, Attachment>();

  constructor(private readonly machine: Machine) {}

  attach({ id, name, slot, contents, raw }: DiskRequest): void {
    const overlay = overlayStore(blobStore(name, contents));
    const objection = raw ? undefined : whyNotRawImage(overlay);
    if (objection) throw Object.assign(new Error(objection), { name: 'ImageError' });
    const written = new Set<number>();
    const store: BlockStore = {
      ...overlay,
      // As with an image file. Discarding a large disk would make all of it a change.
      discard: undefined,
      write(source: Uint8Array, position: number): void {
        const end = position + source.length;
        for (let index = Math.floor(position / DISK_CHUNK); index * DISK_CHUNK < end; index++) {
          if (written.has(index)) continue;
          // The whole chunk goes into memory, so that reporting it never depends on the file.
          overlay.write(chunkOf(overlay, index), index * DISK_CHUNK);
          written.add(index);
        }
        overlay.write(source, position);
      },
    };
    this.attached.set(id, { disk: this.attachAt(slot, store), slot, store, written });
  }

  detach(id: number): void {
    const disk = this.attached.get(id)?.disk;
    if (!disk) return;
    try {
      this.machine.resolve(DISKS).detach(disk);
    } catch (error) {
      throw isSystemError(error) ? new Error(`/dev/${disk.name} is in use: stop the program that has it open`) : error;
    }
    this.attached.delete(id);
  }

  pictures(): DiskPicture[] {
    return [...this.attached].map(([id, { disk }]) => ({
      id,
      device: disk.name,
      size: disk.size,
      blockSize: disk.blockSize,
      partitions: disk.partitions.map(({ name, start, size, type, label }) => ({ name, start, size, type, label })),
    }));
  }

  takeChanges(): DiskChange[] {
    return [...this.attached].flatMap(([id, { store, written }]) => {
      const indexes = [...written];
      written.clear();
      return indexes.map((index) => ({ id, index, bytes: chunkOf(store, index) }));
    });
  }

  /** A disk gets the first free name, so stand-ins hold the free ones before its own meanwhile. */
  private attachAt(slot: number, store: BlockStore): Disk {
    const disks = this.machine.resolve(DISKS);
    const length = slot - [...this.attached.values()].filter((other) => other.slot < slot).length;
    const standIns = Array.from({ length }, () => disks.attach({ store: memoryStore(SECTOR) }));
    try {
      return disks.attach({ store });
    } finally {
      for (const standIn of standIns) disks.detach(standIn);
    }
  }
}

function chunkOf(store: BlockStore, index: number): Uint8Array<ArrayBuffer> {
  const bytes = new Uint8Array(Math.min(DISK_CHUNK, store.size - index * DISK_CHUNK));
  store.read(bytes, index * DISK_CHUNK);
  return bytes;
}

function blobStore(name: string, blob: Blob): BlockStore {
  let window: { readonly start: number; readonly bytes: Uint8Array } = { start: 0, bytes: new Uint8Array(0) };
  return {
    name,
    size: blob.size,
    read(target: Uint8Array, position: number): void {
      const end = position + target.length;
      if (position < window.start || end > window.start + window.bytes.length) {
        const start = position - (position % WINDOW);
        try {
          window = { start, bytes: readBlob(blob, start, Math.max(WINDOW, end - start)) };
        } catch {
          // The browser refuses a file that was too large to copy, and has changed since.
          fail(Errno.EIO);
        }
      }
      target.set(window.bytes.subarray(position - window.start, end - window.start));
    },
    write: (): never => fail(Errno.EROFS),
  };
}
