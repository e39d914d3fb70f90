import * as fs from 'node:fs';
import { Errno, fail } from '@emu390/core';
import type { ByteString } from '@emu390/linux';
import { AT_FDCWD, checked, cString, tryLibc } from './libc.js';
import { descriptorPath } from './node-handle.js';
import { type HostPath, toHostPath } from './paths.js';
import { EXACT } from './status.js';

type Action<Result> = (path: HostPath) => Result;

/** How the host is led to a path that had no symbolic link in it when the kernel walked it. */
export interface Reach {
  /** `undefined` if nothing is there. */
  status(path: ByteString): fs.BigIntStats | undefined;
  /** For an action that does not follow the last step. */
  name<Result>(path: ByteString, action: Action<Result>): Result;
  /** For one that would. */
  file<Result>(path: ByteString, action: Action<Result>): Result;
}

export const BY_PATH: Reach = {
  status: (path) => fs.lstatSync(toHostPath(path), EXACT),
  name: (path, action) => action(toHostPath(path)),
  file: (path, action) => action(toHostPath(path)),
};

const SYS_OPENAT2 = 437;
const [O_PATH, O_CLOEXEC, RESOLVE_NO_SYMLINKS] = [0o10000000, 0o2000000, 4];

const openHow = (flags: number): BigUint64Array =>
  BigUint64Array.of(BigInt(O_PATH | O_CLOEXEC | flags), 0n, BigInt(RESOLVE_NO_SYMLINKS));

/**
 * Opens the directory or the file in one step that refuses links, and acts by way of that descriptor. So another
 * process gains nothing by putting a link in the place of a directory.
 */
class ByDescriptor implements Reach {
  private readonly refusingLast = openHow(0);
  private readonly keepingLast = openHow(fs.constants.O_NOFOLLOW);

  /** It takes koffi, Linux 5.6 and /proc. */
  get works(): boolean {
    const root = this.pin('/', this.refusingLast);
    return root >= 0 && this.using(root, () => fs.existsSync(descriptorPath(root)));
  }

  status(path: ByteString): fs.BigIntStats | undefined {
    const file = this.pin(path, this.keepingLast);
    return file === -Errno.ENOENT ? undefined : this.using(checked(file), () => fs.fstatSync(file, { bigint: true }));
  }

  name<Result>(path: ByteString, action: Action<Result>): Result {
    const slash = path.lastIndexOf('/');
    if (slash === 0) return action(toHostPath(path));
    return this.file(path.slice(0, slash), (directory) => action(toHostPath(directory + path.slice(slash))));
  }

  file<Result>(path: ByteString, action: (path: string) => Result): Result {
    const file = this.pin(path, this.refusingLast);
    return file < 0 ? fail(-file) : this.using(file, () => action(descriptorPath(file)));
  }

  private pin(path: ByteString, how: BigUint64Array): number {
    const result = tryLibc('syscall', SYS_OPENAT2, AT_FDCWD, cString(path), how, how.byteLength);
    return result === -Errno.ELOOP ? -Errno.ENOENT : result;
  }

  private using<Result>(descriptor: number, action: () => Result): Result {
    try {
      return action();
    } finally {
      // In a worker, Node would warn of closing what it has not opened.
      tryLibc('close', descriptor);
    }
  }
}

/** The safest that the host has. */
export function confinedReach(): Reach {
  const reach = new ByDescriptor();
  return reach.works ? reach : BY_PATH;
}
