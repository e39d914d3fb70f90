import { type Disposable, Errno, errnoName } from '@emu390/core';
import { decodeExactly, type HostArgument, type HostProcess, type Kernel, toByteString } from '@emu390/linux';
import type { ByteSource } from './byte-source.js';
import { childOf } from './confined-tree.js';
import type { EntryKind, FileWriter, Folder } from './folder.js';

const AT_FDCWD = -100;
const SEEK_CUR = 1;
const Open = { toRead: 0, toCreate: 0o301 } as const;
const Stat = { length: 144, mode: 24, size: 48 } as const;
const Dirent = { recordLength: 16, name: 19 } as const;
const KINDS_BY_TYPE: Readonly<Record<number, EntryKind>> = { 4: 'directory', 10: 'symlink' };
const PATH_MAX = 4096;
/** A call's arguments are copied into the machine, and must fit in the memory that files leave free. */
const LONGEST_WRITE = 2 ** 17;
/** The machine's own file systems would hide whatever a root had in these. */
const MOUNT_POINT = /^\/(dev|proc|sys)(?:$|(\/))/;
const SCRATCH = '/.partial-image';
const DISCARDING_WRITER: FileWriter = { write(): void {}, skip(): void {}, close(): void {} };

const decode = (bytes: Uint8Array): string => decodeExactly(toByteString(bytes));

/** A directory of a machine's own tree, reached through system calls. No guest should change it meanwhile. */
export class GuestFolder implements Folder, Disposable {
  private readonly process: HostProcess;
  /** Every path is walked from the top, so most questions are about the same few directories. */
  private readonly directories = new Set<string>();

  /** @param top An absolute path in the guest, with no symlink in it. */
  constructor(
    private readonly kernel: Kernel,
    private readonly top: string = '/',
  ) {
    this.process = kernel.createHostProcess();
  }

  kindOf(path: string): EntryKind | undefined {
    if (this.directories.has(path)) return 'directory';
    const mounted = this.mountPointOf(path);
    if (mounted) return mounted[2] ? undefined : 'directory';
    const status = this.statusOf(path);
    const kind = status && (KINDS_BY_TYPE[status.getUint32(Stat.mode) >> 12] ?? 'file');
    if (kind === 'directory') this.directories.add(path);
    return kind;
  }

  list(path: string): string[] {
    if (this.mountPointOf(path)) return [];
    const names: string[] = [];
    const records = new Uint8Array(PATH_MAX);
    const view = new DataView(records.buffer);
    this.withOpen(path, (descriptor) => {
      const fill = (): number => this.call(path, 'getdents64', descriptor, records, records.length);
      for (let length = fill(); length > 0; length = fill()) {
        for (let start = 0; start < length; start += view.getUint16(start + Dirent.recordLength)) {
          names.push(decode(records.subarray(start + Dirent.name, records.indexOf(0, start + Dirent.name))));
        }
      }
    });
    return names.filter((name) => !['.', '..'].includes(name) && this.inGuest(childOf(path, name)) !== SCRATCH);
  }

  readLink(path: string): string {
    const target = new Uint8Array(PATH_MAX);
    return decode(target.subarray(0, this.call(path, 'readlink', this.inGuest(path), target, PATH_MAX)));
  }

  open(path: string): ByteSource {
    return {
      size: Number(this.statusOf(path)?.getBigUint64(Stat.size) ?? 0),
      read: (position: number, length: number): Uint8Array => {
        const bytes = new Uint8Array(length);
        this.withOpen(path, (descriptor) => this.call(path, 'pread64', descriptor, bytes, length, position));
        return bytes;
      },
    };
  }

  createFile(path: string): FileWriter {
    if (this.mountPointOf(path)) return DISCARDING_WRITER;
    const descriptor = this.call(path, 'open', this.inGuest(path), Open.toCreate, 0o600);
    return {
      write: (bytes: Uint8Array): void => {
        for (let rest = bytes; rest.length > 0; ) {
          const part = rest.subarray(0, LONGEST_WRITE);
          rest = rest.subarray(this.call(path, 'write', descriptor, part, part.length));
        }
      },
      skip: (length: number): void => {
        this.call(path, 'ftruncate', descriptor, this.call(path, 'lseek', descriptor, length, SEEK_CUR));
      },
      close: (mode: number, modified?: number): void => {
        this.call(path, 'fchmod', descriptor, mode);
        if (modified !== undefined) this.call(path, 'utimensat', descriptor, null, bothTimes(modified), 0);
        this.call(path, 'close', descriptor);
      },
    };
  }

  makeDirectory(path: string): void {
    this.change(path, 'mkdir', this.inGuest(path), 0o755);
  }

  setDirectoryMode(path: string, mode: number): void {
    this.change(path, 'chmod', this.inGuest(path), mode);
  }

  makeSymlink(path: string, target: string): void {
    this.change(path, 'symlink', target, this.inGuest(path));
  }

  makeHardLink(path: string, original: string): void {
    this.change(path, 'linkat', AT_FDCWD, this.inGuest(original), AT_FDCWD, this.inGuest(path), 0);
  }

  remove(path: string): void {
    const isDirectory = this.kindOf(path) === 'directory';
    if (isDirectory) for (const name of this.list(path)) this.remove(childOf(path, name));
    this.directories.delete(path);
    this.change(path, isDirectory ? 'rmdir' : 'unlink', this.inGuest(path));
  }

  async withScratch(use: (scratch: Folder) => Promise<void>): Promise<void> {
    const scratch = new GuestFolder(this.kernel, SCRATCH);
    try {
      scratch.makeDirectory('');
      await use(scratch).finally(() => scratch.remove(''));
    } finally {
      scratch.dispose();
    }
  }

  dispose(): void {
    this.process.dispose();
  }

  private inGuest(path: string): string {
    return path === '' ? this.top : `${this.top.replace(/\/$/, '')}/${path}`;
  }

  private mountPointOf(path: string): RegExpExecArray | null {
    return MOUNT_POINT.exec(this.inGuest(path));
  }

  private statusOf(path: string): DataView | undefined {
    const status = new DataView(new ArrayBuffer(Stat.length));
    return this.process.callSync('lstat', this.inGuest(path), status) === 0 ? status : undefined;
  }

  private withOpen(path: string, use: (descriptor: number) => void): void {
    const descriptor = this.call(path, 'open', this.inGuest(path), Open.toRead);
    try {
      use(descriptor);
    } finally {
      this.call(path, 'close', descriptor);
    }
  }

  private change(path: string, name: string, ...args: HostArgument[]): void {
    if (!this.mountPointOf(path)) this.call(path, name, ...args);
  }

  private call(path: string, name: string, ...args: HostArgument[]): number {
    const result = Number(this.process.callSync(name, ...args));
    if (result === -Errno.ENOSPC) throw new Error("it does not fit in the machine's memory");
    if (result < 0) throw new Error(`${name} failed with ${errnoName(-result)} for ${path}`);
    return result;
  }
}

/** The two timespecs of utimensat(2). */
function bothTimes(seconds: number): DataView {
  const times = new DataView(new ArrayBuffer(32));
  for (const offset of [0, 16]) times.setBigInt64(offset, BigInt(Math.floor(seconds)));
  return times;
}
