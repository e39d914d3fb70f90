import * as fs from 'node:fs';
import { join, sep } from 'node:path';
import type { ByteSource, EntryKind, FileWriter, Folder } from '@emu390/rootfs';

/** Set-id bits are dropped: on the host they would grant the rights of whoever made the root. */
const KEPT_MODE_BITS = 0o1777;

export function hostFile(path: string): ByteSource {
  return {
    size: fs.statSync(path).size,
    read(position: number, length: number): Uint8Array {
      const descriptor = fs.openSync(path, 'r');
      try {
        const bytes = new Uint8Array(length);
        return bytes.subarray(0, fs.readSync(descriptor, bytes, 0, length, position));
      } finally {
        fs.closeSync(descriptor);
      }
    },
  };
}

/** The guest's root may read and change anything, so the host's user is given those rights to all of it. */
export class HostFolder implements Folder {
  constructor(private readonly top: string) {}

  kindOf(path: string): EntryKind | undefined {
    try {
      const status = fs.lstatSync(this.onHost(path), { throwIfNoEntry: false });
      return status && (status.isDirectory() ? 'directory' : status.isSymbolicLink() ? 'symlink' : 'file');
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === 'ENOTDIR') return undefined;
      throw error;
    }
  }

  list(path: string): string[] {
    return fs.readdirSync(this.onHost(path));
  }

  readLink(path: string): string {
    return fs.readlinkSync(this.onHost(path)).replaceAll(sep, '/');
  }

  open(path: string): ByteSource {
    return hostFile(this.onHost(path));
  }

  createFile(path: string): FileWriter {
    const descriptor = fs.openSync(this.onHost(path), 'wx');
    return {
      write: (bytes: Uint8Array): void => fs.writeFileSync(descriptor, bytes),
      close(mode: number, modified?: number): void {
        fs.fchmodSync(descriptor, (mode & KEPT_MODE_BITS) | 0o600);
        if (modified !== undefined) fs.futimesSync(descriptor, modified, modified);
        fs.closeSync(descriptor);
      },
    };
  }

  makeDirectory(path: string): void {
    fs.mkdirSync(this.onHost(path));
  }

  setDirectoryMode(path: string, mode: number): void {
    fs.chmodSync(this.onHost(path), (mode & KEPT_MODE_BITS) | 0o700);
  }

  makeSymlink(path: string, target: string): void {
    fs.symlinkSync(target, this.onHost(path));
  }

  makeHardLink(path: string, original: string): void {
    fs.linkSync(this.onHost(original), this.onHost(path));
  }

  remove(path: string): void {
    fs.rmSync(this.onHost(path), { recursive: true, force: true });
  }

  async withScratch(use: (scratch: Folder) => Promise<void>): Promise<void> {
    const scratch = fs.mkdtempSync(`${this.top}-scratch-`);
    await use(new HostFolder(scratch)).finally(() => fs.rmSync(scratch, { recursive: true, force: true }));
  }

  private onHost(path: string): string {
    if (sep !== '/' && /[\\:]/.test(path)) throw new Error(`this host cannot store the name ${JSON.stringify(path)}`);
    return join(this.top, path);
  }
}
