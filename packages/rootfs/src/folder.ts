import type { ByteSource } from './byte-source.js';

export type EntryKind = 'directory' | 'symlink' | 'file';

export interface FileWriter {
  write(bytes: Uint8Array): void;
  /** Adds a hole. Without it, zeros are written. */
  skip?(length: number): void;
  /** @param modified Seconds since 1970. */
  close(mode: number, modified?: number): void;
}

/**
 * Where a root is unpacked. Paths are relative to it, with `/` between names, and '' is the folder itself. They have no
 * `.` or `..`, and no symlink before their last name, which is never followed. Nothing is where an entry is to be made.
 * In a name, a lone U+DC80 to U+DCFF stands for a byte that is not UTF-8.
 */
export interface Folder {
  kindOf(path: string): EntryKind | undefined;
  list(path: string): string[];
  readLink(path: string): string;
  open(path: string): ByteSource;
  createFile(path: string): FileWriter;
  makeDirectory(path: string): void;
  setDirectoryMode(path: string, mode: number): void;
  makeSymlink(path: string, target: string): void;
  makeHardLink(path: string, original: string): void;
  /** Removes an entry that exists, with all that is in it. */
  remove(path: string): void;
  /** Lends an empty folder elsewhere, and removes it when `use` has ended. */
  withScratch(use: (scratch: Folder) => Promise<void>): Promise<void>;
}
