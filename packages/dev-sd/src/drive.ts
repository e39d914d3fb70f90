import { type BlockStore, type Disposable, Errno, fail } from '@emu390/core';
import { DiskError } from './disk-error.js';
import { isAllZero } from './stores/zeros.js';
import { BLOCK_SIZES, MAX_TRANSFER } from './units.js';

export interface DiskOptions {
  readonly store: BlockStore;
  /** The logical block: 512 (the default), 1024, 2048 or 4096 bytes. */
  readonly blockSize?: number;
  /** `blockSize` by default. */
  readonly physicalBlockSize?: number;
  /** Write protection. A read-only store implies it. */
  readonly readOnly?: boolean;
  /** Up to 8 ASCII characters. */
  readonly vendor?: string;
  /** Up to 16 ASCII characters. */
  readonly model?: string;
  /** Up to 20 ASCII characters. */
  readonly serial?: string;
  readonly rotational?: boolean;
}

export type Transfer = 'read' | 'write';

/** Blocks that fail: with EIO through the device node, and with a medium error through SG_IO. */
export interface Fault {
  /** Counted in the disk's logical blocks, from the start of the disk. */
  readonly firstBlock: number;
  /** 1 by default. */
  readonly blockCount?: number;
  /** Both reads and writes by default. */
  readonly on?: Transfer;
}

export const VENDOR_LENGTH = 8;
export const MODEL_LENGTH = 16;
export const REVISION = '1.0 ';
const SERIAL_LENGTH = 20;

/** The hardware: a store cut to whole blocks, what the drive says about itself, and its bad blocks. */
export class Drive {
  readonly store: BlockStore;
  readonly size: number;
  readonly blockSize: number;
  readonly physicalBlockSize: number;
  readonly writeProtected: boolean;
  readonly vendor: string;
  readonly model: string;
  readonly serial: string;
  readonly rotational: boolean;
  /** After a STOP UNIT, nothing is read or written until a START UNIT. */
  isStopped = false;
  private readonly faults = new Set<Fault>();
  private isClosed = false;

  constructor(
    options: DiskOptions,
    readonly index: number,
  ) {
    const { store, blockSize = BLOCK_SIZES[0], physicalBlockSize = blockSize } = options;
    if (![blockSize, physicalBlockSize].every((size) => BLOCK_SIZES.includes(size)) || physicalBlockSize < blockSize) {
      throw new DiskError(
        `a block has ${BLOCK_SIZES.join(', ')} bytes, and a physical one no fewer than a logical one`,
      );
    }
    if (!(store.size >= blockSize)) {
      const name = store.name ?? 'the store';
      throw new DiskError(`${name} has ${store.size} bytes, less than one block of ${blockSize}: make it larger`);
    }
    this.store = store;
    this.size = store.size - (store.size % blockSize);
    this.blockSize = blockSize;
    this.physicalBlockSize = physicalBlockSize;
    this.writeProtected = Boolean(options.readOnly || store.readOnly);
    this.vendor = checkedText('vendor', options.vendor ?? 'EMU390', VENDOR_LENGTH);
    this.model = checkedText('model', options.model ?? 'VIRTUAL DISK', MODEL_LENGTH);
    this.serial = checkedText('serial', options.serial ?? `EMU390-${String(index).padStart(4, '0')}`, SERIAL_LENGTH);
    this.rotational = options.rotational ?? false;
  }

  get blockCount(): number {
    return this.size / this.blockSize;
  }

  get canDiscard(): boolean {
    return this.store.discard !== undefined;
  }

  injectFault(fault: Fault): Disposable {
    const { firstBlock, blockCount = 1 } = fault;
    const isCount = (value: number): boolean => Number.isSafeInteger(value) && value >= 0;
    if (!isCount(firstBlock) || !isCount(blockCount - 1) || firstBlock + blockCount > this.blockCount) {
      throw new RangeError(`${blockCount} blocks from ${firstBlock} do not lie within the disk's ${this.blockCount}`);
    }
    const own = { ...fault };
    this.faults.add(own);
    return { dispose: (): void => void this.faults.delete(own) };
  }

  /** How many bytes of a range come before its first bad block. */
  soundLength(transfer: Transfer, position: number, length: number): number {
    let sound = length;
    for (const { firstBlock, blockCount = 1, on = transfer } of this.faults) {
      if (on !== transfer || (firstBlock + blockCount) * this.blockSize <= position) continue;
      sound = Math.min(sound, Math.max(0, firstBlock * this.blockSize - position));
    }
    return sound;
  }

  read(target: Uint8Array, position: number): void {
    this.check('read', position, target.length);
    this.store.read(target, position);
  }

  write(source: Uint8Array, position: number): void {
    this.check('write', position, source.length);
    this.store.write(source, position);
  }

  /** Parts that are zero already are left alone, so that a sparse image stays sparse. */
  zero(position: number, length: number): void {
    this.check('write', position, length);
    if (this.store.discard) {
      this.store.discard(position, length);
      return;
    }
    const buffer = new Uint8Array(Math.min(length, MAX_TRANSFER));
    for (let done = 0; done < length; done += buffer.length) {
      const part = buffer.subarray(0, length - done);
      this.store.read(part, position + done);
      if (!isAllZero(part)) this.store.write(part.fill(0), position + done);
    }
  }

  sync(): void {
    if (this.isClosed) fail(Errno.EIO);
    this.store.sync?.();
  }

  close(): void {
    this.isClosed = true;
    this.store.close?.();
  }

  private check(transfer: Transfer, position: number, length: number): void {
    if (transfer === 'write' && this.writeProtected) fail(Errno.EROFS);
    if (this.isClosed || this.isStopped || this.soundLength(transfer, position, length) < length) fail(Errno.EIO);
  }
}

function checkedText(option: string, text: string, limit: number): string {
  if (text.length <= limit && /^[ -~]*$/.test(text)) return text;
  throw new DiskError(`a disk's ${option} has at most ${limit} printable ASCII characters: ${JSON.stringify(text)}`);
}
