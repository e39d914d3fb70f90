import { Errno, fail, isSystemError, type Subscribable } from '@emu390/core';

/**
 * Fail with this instead of EINTR if a handler installed with SA_RESTART should make the call start again.
 * The guest never sees it.
 */
export const ERESTARTSYS = 512;
/** Like {@link ERESTARTSYS}, but the call starts again whatever the handler's flags. */
export const ERESTARTNOINTR = 513;

/** What a blocked system call is waiting for. */
export interface Wait {
  /** Any of these wakes it. Wake-ups may be spurious, so check the condition again. */
  readonly on?: readonly Subscribable[];
  /** A time on the machine's monotonic clock, in milliseconds. One in the past only lets other tasks run first. */
  readonly deadline?: number;
  /** Signal handlers wait until it is over. A fatal signal still ends it. */
  readonly uninterruptible?: boolean;
}

/** `signal` means that a handler is about to run. A stop or an ignored signal does not disturb a wait. */
export type Wake = 'event' | 'timeout' | 'signal';

/** Work that may block. If its task is killed meanwhile the generator is closed, so `finally` blocks do run. */
export type Blocking<Result> = Generator<Wait, Result, Wake>;

export interface WaitOptions extends Wait {
  /** What to fail with when a signal handler interrupts; {@link ERESTARTSYS} by default. */
  readonly interrupted?: number;
}

/**
 * Calls `attempt`, now and after each wake-up, until it gives something other than `undefined`.
 * @returns `undefined` if the deadline came first.
 */
export function* waitUntil<Result>(wait: WaitOptions, attempt: () => Result | undefined): Blocking<Result | undefined> {
  for (let wake: Wake = 'event'; ; wake = yield wait) {
    const result = attempt();
    if (result !== undefined || wake === 'timeout') return result;
    if (wake === 'signal') fail(wait.interrupted ?? ERESTARTSYS);
  }
}

/** Calls `attempt`, now and after each wake-up, for as long as it fails with EAGAIN. So does the deadline. */
export function* retryWhileBusy<Result>(wait: WaitOptions, attempt: () => Result): Blocking<Result> {
  for (let wake: Wake = 'event'; ; wake = yield wait) {
    try {
      return attempt();
    } catch (error) {
      if (!isSystemError(error, Errno.EAGAIN) || wake === 'timeout') throw error;
    }
    if (wake === 'signal') fail(wait.interrupted ?? ERESTARTSYS);
  }
}
