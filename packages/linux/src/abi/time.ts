import { Errno, fail, type GuestMemory } from '@emu390/core';
import { field, type StructValue, struct } from './struct.js';

export const Timespec = struct({ seconds: field.i64, nanoseconds: field.i64 });
export type Timespec = StructValue<typeof Timespec>;

export const Timeval = struct({ seconds: field.i64, microseconds: field.i64 });
export type Timeval = StructValue<typeof Timeval>;

const NANOSECONDS_PER_SECOND = 1e9;
/** Linux cuts longer times to what 63 bits of nanoseconds can hold. */
const LONGEST_SECONDS = Math.floor(2 ** 63 / NANOSECONDS_PER_SECOND);

/** In milliseconds, the unit of all time in the kernel. Fails with EINVAL if negative or not normalised. */
export function fromTimespec({ seconds, nanoseconds }: Timespec): number {
  if (seconds < 0 || nanoseconds < 0 || nanoseconds >= NANOSECONDS_PER_SECOND) fail(Errno.EINVAL);
  return Math.min(seconds, LONGEST_SECONDS) * 1000 + nanoseconds / 1e6;
}

export function fromTimeval({ seconds, microseconds }: Timeval): number {
  return fromTimespec({ seconds, nanoseconds: microseconds * 1000 });
}

export function toTimespec(milliseconds: number): Timespec {
  const seconds = Math.floor(milliseconds / 1000);
  const nanoseconds = Math.min(Math.round((milliseconds - seconds * 1000) * 1e6), NANOSECONDS_PER_SECOND - 1);
  return { seconds, nanoseconds };
}

const timespecBytes = new Uint8Array(Timespec.size);
const timespecView = new DataView(timespecBytes.buffer);

/** `Timespec.write` for programs that read the clock millions of times. */
export function writeTimespec(memory: GuestMemory, address: number, milliseconds: number): void {
  const { seconds, nanoseconds } = toTimespec(milliseconds);
  timespecView.setInt32(0, Math.floor(seconds / 2 ** 32));
  timespecView.setUint32(4, seconds);
  timespecView.setUint32(12, nanoseconds);
  memory.write(address, timespecBytes);
}

export function toTimeval(milliseconds: number): Timeval {
  const { seconds, nanoseconds } = toTimespec(milliseconds);
  return { seconds, microseconds: Math.floor(nanoseconds / 1000) };
}
