import * as fs from 'node:fs';
import { Errno } from '@emu390/core';
import type { ByteString } from '@emu390/linux';
import { AT_FDCWD, checked, tryLibc } from './libc.js';
import { descriptorPath } from './node-handle.js';
import { type HostPath, toHostPath } from './paths.js';
import { EXACT } from './status.js';

type Action<Result> = (path: HostPath) => Result;

/** How the host is led to a path that had no symbolic link in it when the kernel walked it. */
export interface Reach {
  /** `undefined` if nothing is there. */
  status(path: ByteString): fs.BigIntStats | undefined;
  /** `flags` must have O_NOFOLLOW. Only {@link close} may close the result. */
  open(path: ByteString, flags: number): number;
  close(descriptor: number): void;
  /** For an action that does not follow the last step. */
  name<Result>(path: ByteString, action: Action<Result>): Result;
  /** For one that would. */
  file<Result>(path: ByteString, action: Action<Result>): Result;
}

export const BY_PATH: Reach = {
  status: (path) => fs.lstatSync(toHostPath(path), EXACT),
  open: (path, flags) => fs.openSync(toHostPath(path), flags),
  close: (descriptor) => fs.closeSync(descriptor),
  name: (path, action) => action(toHostPath(path)),
  file: (path, action) => action(toHostPath(path)),
};

const SYS_OPENAT2 = 437;
const [O_PATH, O_CLOEXEC, RESOLVE_NO_SYMLINKS] = [0o10000000, 0o2000000, 4];

const PATH_MAX = 4096;

/**
 * Opens the directory or the file in one step that refuses links, and acts by way of that descriptor. So another
 * process gains nothing by putting a link in the place of a directory.
 */
class ByDescriptor implements Reach {
  /** `struct open_how`, in little-endian words. */
  private readonly how = Uint32Array.of(0, 0, 0, 0, RESOLVE_NO_SYMLINKS, 0);
  /** A longer path fills it without a NUL, and the host refuses that. */
  private readonly path = Buffer.allocUnsafe(PATH_MAX);

  /** It takes koffi, Linux 5.6 and /proc. */
  get works(): boolean {
    const root = this.tryToOpen('/', O_PATH);
    return root >= 0 && this.using(root, () => fs.existsSync(descriptorPath(root)));
  }

  status(path: ByteString): fs.BigIntStats | undefined {
    const file = this.tryToOpen(path, O_PATH | fs.constants.O_NOFOLLOW);
    return file === -Errno.ENOENT ? undefined : this.using(checked(file), () => fs.fstatSync(file, { bigint: true }));
  }

  open(path: ByteString, flags: number): number {
    return checked(this.tryToOpen(path, flags));
  }

  /** In a worker, Node would warn of closing what it has not opened. */
  close(descriptor: number): void {
    tryLibc('close', descriptor);
  }

  name<Result>(path: ByteString, action: Action<Result>): Result {
    const slash = path.lastIndexOf('/');
    if (slash === 0) return action(toHostPath(path));
    return this.file(path.slice(0, slash), (directory) => action(toHostPath(directory + path.slice(slash))));
  }

  file<Result>(path: ByteString, action: (path: string) => Result): Result {
    const file = this.open(path, O_PATH);
    return this.using(file, () => action(descriptorPath(file)));
  }

  private tryToOpen(path: ByteString, flags: number): number {
    const { how } = this;
    how[0] = flags | O_CLOEXEC;
    this.path.write(`${path}\0`, 'latin1');
    const result = tryLibc('syscall', SYS_OPENAT2, AT_FDCWD, this.path, how, how.byteLength);
    return result === -Errno.ELOOP ? -Errno.ENOENT : result;
  }

  private using<Result>(descriptor: number, action: () => Result): Result {
    try {
      return action();
    } finally {
      this.close(descriptor);
    }
  }
}

/** The safest that the host has. */
export function confinedReach(): Reach {
  const reach = new ByDescriptor();
  return reach.works ? reach : BY_PATH;
}
