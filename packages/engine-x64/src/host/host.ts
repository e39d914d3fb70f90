import { errnoName } from '@emu390/core';
import { type ForeignFunction, type Koffi, loadKoffi } from '@emu390/core/koffi';

// biome-ignore format: a table
export const Sys = {
  write: 1, close: 3, lseek: 8, mmap: 9, mprotect: 10, munmap: 11, pread: 17, pwrite: 18, madvise: 28, fcntl: 72,
  ftruncate: 77, gettid: 186, fallocate: 285, memfdCreate: 319,
} as const;
export const Prot = { none: 0, read: 1, write: 2, readWrite: 3, execute: 4 } as const;
export const Flags = {
  shared: 1,
  private: 2,
  fixed: 0x10,
  anonymous: 0x20,
  noReserve: 0x4000,
  populate: 0x8000,
} as const;

const UNBACKED = Flags.private | Flags.anonymous | Flags.noReserve;

/** The host's system calls, and its memory by address. */
export class Host {
  private readonly koffi: Koffi = loadKoffi(import.meta.url);
  private readonly libc = this.koffi.load(null);
  private readonly call: ForeignFunction = this.libc.func('syscall', 'int64', new Array(7).fill('int64'));

  /** @returns -1 if it fails. */
  syscall(number: number, a = 0, b = 0, c = 0, d = 0, e = 0, f = 0): number {
    return this.call(number, a, b, c, d, e, f);
  }

  /** The error of the call that has just failed. */
  failure(what: string): Error {
    return new Error(`the host refuses ${what} (${errnoName(this.koffi.errno())})`);
  }

  /** Maps memory that costs nothing until it is touched. @returns -1 if it fails. */
  reserve(length: number, protection: number, address = 0): number {
    return this.syscall(Sys.mmap, address, length, protection, UNBACKED | (address ? Flags.fixed : 0), -1);
  }

  /** V8 collects garbage as if it owned the bytes, so large views are dear. */
  view(address: number, length: number): ArrayBuffer {
    return this.koffi.view(BigInt(address), length);
  }

  cFunction(name: string, result: string, parameters: readonly string[]): ForeignFunction {
    return this.libc.func(name, result, parameters);
  }

  functionAt(address: number, result: string, parameters: readonly string[]): ForeignFunction {
    return this.koffi.decode(BigInt(address), this.koffi.proto(result, parameters));
  }
}
