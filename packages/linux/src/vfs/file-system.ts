import type { Inode } from './inode.js';

/** What statfs(2) tells. */
export interface FileSystemUsage {
  /** `f_type` */
  readonly magic: number;
  readonly blockSize?: number;
  readonly blocks?: number;
  readonly freeBlocks?: number;
  readonly availableBlocks?: number;
  readonly files?: number;
  readonly freeFiles?: number;
  /** In place of those counts, where they may pass 2^53. */
  readonly exact?: Readonly<Record<'blocks' | 'freeBlocks' | 'availableBlocks' | 'files' | 'freeFiles', bigint>>;
}

export interface FileSystem {
  /** Its name in /proc/mounts. */
  readonly type: string;
  readonly root: Inode;
  usage(inode: Inode): FileSystemUsage;
}

/** A file system at its place in the tree. */
export interface Mount {
  readonly id: number;
  readonly fileSystem: FileSystem;
  readonly readOnly: boolean;
}
