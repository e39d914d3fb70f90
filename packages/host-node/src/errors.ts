import { Errno, fail } from '@emu390/core';

/** The name of a host's error, such as `ENOENT`. Errors of Node's own have none. */
export function errorCode(error: unknown): string | undefined {
  const { code, errno } = error as NodeJS.ErrnoException;
  return errno === undefined ? undefined : code;
}

/** Fails with the guest's number for a host's error. It goes by name, since hosts number their errors differently. */
export function failAsHostDid(error: unknown): never {
  const code = errorCode(error);
  if (code === undefined) throw error;
  if (code === 'ENOTSUP') return fail(Errno.EOPNOTSUPP);
  return fail(Object.hasOwn(Errno, code) ? Errno[code as keyof typeof Errno] : Errno.EIO);
}

export function onHost<Result>(action: () => Result): Result {
  try {
    return action();
  } catch (error) {
    return failAsHostDid(error);
  }
}
