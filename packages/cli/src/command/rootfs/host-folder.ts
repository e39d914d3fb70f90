import * as fs from 'node:fs';
import { sep } from 'node:path';
import { decodeExactly, encodeText } from '@emu390/linux';
import type { ByteSource, EntryKind, FileWriter, Folder } from '@emu390/rootfs';

/** Set-id bits are dropped: on the host they would grant the rights of whoever made the root. */
const KEPT_MODE_BITS = 0o1777;

const bytesOf = (text: string): Buffer => Buffer.from(encodeText(text), 'latin1');

export function hostFile(path: fs.PathLike): ByteSource {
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
    return fs.readdirSync(this.onHost(path), 'latin1').map(decodeExactly);
  }

  readLink(path: string): string {
    return decodeExactly(fs.readlinkSync(this.onHost(path), 'latin1')).replaceAll(sep, '/');
  }

  open(path: string): ByteSource {
    return hostFile(this.onHost(path));
  }

  createFile(path: string): FileWriter {
    const descriptor = fs.openSync(this.onHost(path), 'wx');
    let position = 0;
    return {
      write(bytes: Uint8Array): void {
        for (let done = 0; done < bytes.length; )
          done += fs.writeSync(descriptor, bytes, done, undefined, position + done);
        position += bytes.length;
      },
      skip(length: number): void {
        position += length;
        fs.ftruncateSync(descriptor, position);
      },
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
    fs.symlinkSync(bytesOf(target), this.onHost(path));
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

  moveEntriesTo(other: HostFolder): void {
    for (const name of this.list('')) fs.renameSync(this.onHost(name), other.onHost(name));
  }

  private onHost(path: string): Buffer {
    if (sep !== '/' && /[\\:]/.test(path)) throw new Error(`this host cannot store the name ${JSON.stringify(path)}`);
    return bytesOf(path === '' ? this.top : `${this.top}${sep}${path}`);
  }
}
