import { PAGE_SIZE } from '@emu390/core';
import type { FileSystem, FileSystemUsage } from '../../vfs/file-system.js';
import { FileType } from '../../vfs/mode.js';
import type { Vfs } from '../../vfs/vfs.js';
import { TmpDirectory } from './tmp-directory.js';

const TMPFS_MAGIC = 0x01021994;
/** Files may not take this last share of the machine's memory, so that a full /tmp leaves room to run `rm`. */
const RESERVED_SHARE = 1 / 16;

/** A file system in the machine's memory. */
export class Tmpfs implements FileSystem {
  readonly device: number;
  readonly root: TmpDirectory;
  private lastNumber = 0;

  constructor(
    readonly vfs: Vfs,
    permissions: number,
    readonly type: string = 'tmpfs',
  ) {
    this.device = vfs.allocateDevice();
    this.root = new TmpDirectory(this, { mode: FileType.directory | permissions, uid: 0, gid: 0 });
    this.root.attributes.links = 2;
  }

  /** How many more pages files may take. */
  get freePages(): number {
    const { freeFrames, totalFrames } = this.vfs.kernel.physical;
    return Math.max(freeFrames - Math.ceil(totalFrames * RESERVED_SHARE), 0);
  }

  allocateNumber(): number {
    return ++this.lastNumber;
  }

  usage(): FileSystemUsage {
    const [total, free] = [this.vfs.kernel.physical.totalFrames, this.freePages];
    const blocks = { blockSize: PAGE_SIZE, blocks: total, freeBlocks: free, availableBlocks: free };
    return { magic: TMPFS_MAGIC, ...blocks, files: total, freeFiles: free };
  }
}
