import type { BigIntStats } from 'node:fs';
import type { HostObject, HostStatus, Timespec } from '@emu390/linux';

const NANOSECONDS_PER_SECOND = 1_000_000_000n;
const LARGEST_EXACT_NUMBER = BigInt(Number.MAX_SAFE_INTEGER);

/** Only the `bigint` form of Node's stat has nanoseconds and whole inode numbers. */
export const EXACT = { bigint: true, throwIfNoEntry: false } as const;

/** Node gives those from 2^63 up as negative. */
export function inodeNumber({ ino }: BigIntStats): number | bigint {
  return ino >= 0n && ino <= LARGEST_EXACT_NUMBER ? Number(ino) : BigInt.asUintN(64, ino);
}

export function toStatus(stats: BigIntStats): HostStatus {
  return {
    device: Number(stats.dev),
    number: inodeNumber(stats),
    mode: Number(stats.mode),
    uid: Number(stats.uid),
    gid: Number(stats.gid),
    links: Number(stats.nlink),
    size: Number(stats.size),
    exactSize: stats.size > LARGEST_EXACT_NUMBER ? stats.size : undefined,
    blocks: Number(stats.blocks),
    rdev: Number(stats.rdev),
    accessed: toTimespec(stats.atimeNs),
    modified: toTimespec(stats.mtimeNs),
    changed: toTimespec(stats.ctimeNs),
    born: stats.birthtimeNs > 0n ? toTimespec(stats.birthtimeNs) : undefined,
  };
}

function toTimespec(time: bigint): Timespec {
  const seconds = Math.min(Number(time / NANOSECONDS_PER_SECOND), Number.MAX_SAFE_INTEGER);
  const nanoseconds = Number(time % NANOSECONDS_PER_SECOND);
  return nanoseconds < 0 ? { seconds: seconds - 1, nanoseconds: nanoseconds + 1e9 } : { seconds, nanoseconds };
}

export type NewTime = Parameters<NonNullable<HostObject['setExactTimes']>>[0];

const SPECIAL_TIMES = { now: 2 ** 30 - 1, unchanged: 2 ** 30 - 2 } as const;

/** As utimensat(2) takes them. */
export function toExactTimes(...times: NewTime[]): BigInt64Array {
  const words = times.flatMap((time) =>
    typeof time === 'string' ? [0, SPECIAL_TIMES[time]] : [time.seconds, time.nanoseconds],
  );
  return BigInt64Array.from(words, BigInt);
}

/** Later and earlier times than these overflow what Node passes to the host. */
const FURTHEST_SECONDS = 2 ** 43;

/**
 * Node cuts the time towards zero to whole microseconds, so it aims half a one further out. It is text because Node
 * takes a negative number for the present.
 */
export function toHostTime({ seconds, nanoseconds }: Timespec): string {
  const fraction = nanoseconds === 0 ? 0 : (Math.floor(nanoseconds / 1000) + (seconds < 0 ? -0.5 : 0.5)) / 1e6;
  return String(Math.min(Math.max(seconds, -FURTHEST_SECONDS), FURTHEST_SECONDS) + fraction);
}
