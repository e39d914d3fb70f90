// The calls of Linux that Node lacks. Structures and numbers are those that x86-64 and AArch64 have in common.
import { Errno, fail } from '@emu390/core';
import { cFunction, type ForeignFunction, lastErrno } from '@emu390/core/koffi';
import type { HostPath } from './paths.js';

const DECLARATIONS = {
  close: 'int close(int)',
  fallocate: 'int fallocate(int, int, long, long)',
  fcntl: 'int fcntl(int, int, void *)',
  flock: 'int flock(int, int)',
  futimens: 'int futimens(int, void *)',
  linkat: 'int linkat(int, void *, int, void *, int)',
  lseek: 'long lseek(int, long, int)',
  mkfifo: 'int mkfifo(void *, int)',
  renameat2: 'int renameat2(int, void *, int, void *, int)',
  /** For openat2, which C libraries lack. */
  syscall: 'long syscall(long, long, void *, void *, long)',
  utimensat: 'int utimensat(int, void *, void *, int)',
  getpeername: 'int getpeername(int, void *, void *)',
  getsockname: 'int getsockname(int, void *, void *)',
  getsockopt: 'int getsockopt(int, int, int, void *, void *)',
  poll: 'int poll(void *, unsigned long, int)',
  recv: 'long recv(int, void *, size_t, int)',
  send: 'long send(int, void *, size_t, int)',
  shutdown: 'int shutdown(int, int)',
  fgetxattr: 'long fgetxattr(int, void *, void *, long)',
  flistxattr: 'long flistxattr(int, void *, long)',
  fremovexattr: 'int fremovexattr(int, void *)',
  fsetxattr: 'int fsetxattr(int, void *, void *, long, int)',
  lgetxattr: 'long lgetxattr(void *, void *, void *, long)',
  llistxattr: 'long llistxattr(void *, void *, long)',
  lremovexattr: 'int lremovexattr(void *, void *)',
  lsetxattr: 'int lsetxattr(void *, void *, void *, long, int)',
};

type FunctionName = keyof typeof DECLARATIONS;
type Arguments = Parameters<ForeignFunction>;

export const AT_FDCWD = -100;

const functions: Partial<Record<FunctionName, ForeignFunction>> = {};

function declared(name: FunctionName): ForeignFunction | undefined {
  if (process.arch !== 'x64' && process.arch !== 'arm64') return undefined;
  functions[name] ??= cFunction(import.meta.url, DECLARATIONS[name]);
  return functions[name];
}

/** False on another system, and where koffi is missing. */
export const hasLibc = (): boolean => declared('close') !== undefined;

/** @returns Minus the error's number if it fails, which is ENOSYS if the host lacks the function. */
export function tryLibc(name: FunctionName, ...args: Arguments): number {
  const foreign = declared(name);
  if (!foreign) return -Errno.ENOSYS;
  const result = Number(foreign(...args));
  return result < 0 ? -lastErrno() : result;
}

/** Fails as the host did, whose errors have the guest's numbers. */
export const callLibc = (name: FunctionName, ...args: Arguments): number => checked(tryLibc(name, ...args));

export const checked = (result: number): number => (result < 0 ? fail(-result) : result);

/** With its NUL. A string holds one byte in each character. */
export const cString = (text: HostPath): Buffer =>
  typeof text === 'string' ? Buffer.from(`${text}\0`, 'latin1') : Buffer.concat([text], text.length + 1);
