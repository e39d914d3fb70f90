// The calls of Linux that Node lacks. Structures and numbers are those that x86-64 and AArch64 have in common.
import { Errno, fail } from '@emu390/core';
import { type ForeignFunction, type Koffi, loadKoffi } from '@emu390/core/koffi';
import type { HostPath } from './paths.js';

const [POINTER, SIZE] = ['void *', 'size_t'];

/** The result's type, then the parameters'. */
const SIGNATURES = {
  close: ['int', 'int'],
  fallocate: ['int', 'int', 'int', 'int64', 'int64'],
  fcntl: ['int', 'int', 'int', POINTER],
  flock: ['int', 'int', 'int'],
  futimens: ['int', 'int', POINTER],
  linkat: ['int', 'int', POINTER, 'int', POINTER, 'int'],
  lseek: ['int64', 'int', 'int64', 'int'],
  mkfifo: ['int', POINTER, 'int'],
  renameat2: ['int', 'int', POINTER, 'int', POINTER, 'int'],
  /** For openat2, which C libraries lack. */
  syscall: ['int64', 'int64', 'int64', POINTER, POINTER, SIZE],
  utimensat: ['int', 'int', POINTER, POINTER, 'int'],
  fgetxattr: ['int64', 'int', POINTER, POINTER, SIZE],
  flistxattr: ['int64', 'int', POINTER, SIZE],
  fremovexattr: ['int', 'int', POINTER],
  fsetxattr: ['int', 'int', POINTER, POINTER, SIZE, 'int'],
  lgetxattr: ['int64', POINTER, POINTER, POINTER, SIZE],
  llistxattr: ['int64', POINTER, POINTER, SIZE],
  lremovexattr: ['int', POINTER, POINTER],
  lsetxattr: ['int', POINTER, POINTER, POINTER, SIZE, 'int'],
};

type FunctionName = keyof typeof SIGNATURES;
type Arguments = Parameters<ForeignFunction>;

export const AT_FDCWD = -100;

/** The host's C library. Each function is declared when it is first called. */
export class Libc {
  private readonly library: ReturnType<Koffi['load']>;
  private readonly functions: Partial<Record<FunctionName, ForeignFunction>> = {};

  constructor(private readonly koffi: Koffi) {
    this.library = koffi.load(null);
  }

  /** @returns Minus the error's number if it fails. */
  attempt(name: FunctionName, ...args: Arguments): number {
    this.functions[name] ??= this.declare(name);
    if (!this.functions[name]) return -Errno.ENOSYS;
    const result = Number(this.functions[name](...args));
    return result < 0 ? -this.koffi.errno() : result;
  }

  /** Fails as the host did, whose errors have the guest's numbers. */
  call(name: FunctionName, ...args: Arguments): number {
    return checked(this.attempt(name, ...args));
  }

  private declare(name: FunctionName): ForeignFunction | undefined {
    const [result, ...parameters] = SIGNATURES[name];
    try {
      return this.library.func(name, result, parameters);
    } catch {
      return undefined;
    }
  }
}

export const checked = (result: number): number => (result < 0 ? fail(-result) : result);

/** With its NUL. A string holds one byte in each character. */
export const cString = (text: HostPath): Buffer =>
  typeof text === 'string' ? Buffer.from(`${text}\0`, 'latin1') : Buffer.concat([text], text.length + 1);

let loaded: { readonly libc: Libc | undefined } | undefined;

/** `undefined` on another system, and where koffi is missing. */
export function hostLibc(): Libc | undefined {
  loaded ??= { libc: load() };
  return loaded.libc;
}

function load(): Libc | undefined {
  if (process.platform !== 'linux' || (process.arch !== 'x64' && process.arch !== 'arm64')) return undefined;
  try {
    return new Libc(loadKoffi(import.meta.url));
  } catch {
    return undefined;
  }
}
