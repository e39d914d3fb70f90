import { Errno, SystemError } from '@emu390/core';

export type LaunchFailure = 'not-found' | 'cannot-run' | 'missing-loader';

/** A program cannot be started. The message is one line that names the file and the cause. */
export class LaunchError extends Error {
  override readonly name: string = 'LaunchError';

  constructor(
    readonly reason: LaunchFailure,
    message: string,
  ) {
    super(message);
  }
}

/** Use this, not `instanceof`: the error may come from another copy of this package. */
export function isLaunchError(error: unknown): error is LaunchError {
  return error instanceof Error && error.name === 'LaunchError';
}

/** Why exec fails. A guest sees only the number; the host is told the cause. */
export class ExecError extends SystemError {
  constructor(
    readonly explanation: string,
    errno: number = Errno.ENOEXEC,
    readonly kind?: 'missing-loader' | 'other-architecture',
  ) {
    super(errno, explanation);
  }
}
