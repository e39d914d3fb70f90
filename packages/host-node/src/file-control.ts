import { Errno } from '@emu390/core';
import type { HostHandle } from '@emu390/linux';
import { callLibc, checked, tryLibc } from './libc.js';

export type HostFileControl = NonNullable<ReturnType<NonNullable<HostHandle['control']>>>;
type Lock = Parameters<HostFileControl['lockRange']>[0];

const [F_OFD_GETLK, F_OFD_SETLK, F_UNLCK] = [36, 37, 2];
/** LOCK_SH, LOCK_EX and LOCK_UN, by the type of lock. */
const FLOCK_OPERATIONS = [1, 2, 8];
const LOCK_NB = 4;
const Whence = { set: 0, current: 1, data: 3, hole: 4 } as const;
const END_OF_ALL_FILES = 2n ** 63n;

/** `struct flock` */
const Record = { size: 32, type: 0, start: 8, length: 16 } as const;

/** Its locks are those of the open file, since the process's own would end whenever any guest closed the file. */
export class FileControl implements HostFileControl {
  private readonly record = Buffer.alloc(Record.size);

  constructor(private readonly descriptor: number) {}

  lockRange(lock: Lock): boolean {
    return isGranted(tryLibc('fcntl', this.descriptor, F_OFD_SETLK, this.encode(lock)));
  }

  findLock(wanted: Lock): Lock | undefined {
    const record = this.encode(wanted);
    callLibc('fcntl', this.descriptor, F_OFD_GETLK, record);
    const type = record.readInt16LE(Record.type);
    const [start, length] = [record.readBigInt64LE(Record.start), record.readBigInt64LE(Record.length)];
    return type === F_UNLCK ? undefined : { type, start, end: length ? start + length : END_OF_ALL_FILES };
  }

  lockWhole(type: number): boolean {
    return isGranted(tryLibc('flock', this.descriptor, FLOCK_OPERATIONS[type] | LOCK_NB));
  }

  allocate(mode: number, position: number, length: number): void {
    callLibc('fallocate', this.descriptor, mode, position, length);
  }

  findNext(kind: 'data' | 'hole', position: number): number {
    const { descriptor } = this;
    // An inherited descriptor shares its position with the shell.
    const current = callLibc('lseek', descriptor, 0, Whence.current);
    const found = callLibc('lseek', descriptor, position, Whence[kind]);
    callLibc('lseek', descriptor, current, Whence.set);
    return Math.min(found, Number.MAX_SAFE_INTEGER);
  }

  private encode({ type, start, end }: Lock): Buffer {
    const record = this.record.fill(0);
    record.writeInt16LE(type, Record.type);
    record.writeBigInt64LE(start, Record.start);
    record.writeBigInt64LE(end < END_OF_ALL_FILES ? end - start : 0n, Record.length);
    return record;
  }
}

const isGranted = (result: number): boolean =>
  result !== -Errno.EAGAIN && result !== -Errno.EACCES && checked(result) === 0;
