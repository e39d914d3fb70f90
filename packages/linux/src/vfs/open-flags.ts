/** A flag of several bits comes before its parts, for the sake of traces. */
export const OpenFlag = {
  O_RDONLY: 0,
  O_WRONLY: 0o1,
  O_RDWR: 0o2,
  O_CREAT: 0o100,
  O_EXCL: 0o200,
  O_NOCTTY: 0o400,
  O_TRUNC: 0o1000,
  O_APPEND: 0o2000,
  O_NONBLOCK: 0o4000,
  O_SYNC: 0o4010000,
  O_DSYNC: 0o10000,
  O_ASYNC: 0o20000,
  O_DIRECT: 0o40000,
  O_LARGEFILE: 0o100000,
  O_TMPFILE: 0o20200000,
  O_DIRECTORY: 0o200000,
  O_NOFOLLOW: 0o400000,
  O_NOATIME: 0o1000000,
  O_CLOEXEC: 0o2000000,
  O_PATH: 0o10000000,
} as const;

/** For a file that the kernel opens for its own ends, which inotify does not tell of. No guest can give it. */
export const UNANNOUNCED = 0o400000000;

export const ACCESS_MODE = 0o3;

export function opensForReading(flags: number): boolean {
  const access = flags & (ACCESS_MODE | OpenFlag.O_PATH);
  return access === OpenFlag.O_RDONLY || access === OpenFlag.O_RDWR;
}

export function opensForWriting(flags: number): boolean {
  const access = flags & (ACCESS_MODE | OpenFlag.O_PATH);
  return access === OpenFlag.O_WRONLY || access === OpenFlag.O_RDWR;
}

/** In place of a directory's descriptor: the working directory. */
export const AT_FDCWD = -100;

export const AtFlag = { AT_SYMLINK_NOFOLLOW: 0x100, AT_NO_AUTOMOUNT: 0x800, AT_EMPTY_PATH: 0x1000 } as const;
