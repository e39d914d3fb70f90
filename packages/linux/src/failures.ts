import { isMemoryFault, isSystemError } from '@emu390/core';

/** Whether an error is one that a guest can cause, as opposed to a bug. */
export const isGuestFailure = (error: unknown): boolean => isSystemError(error) || isMemoryFault(error);

/** What `attempt` gives, or `fallback` if it fails with an errno or a memory fault. */
export function orElse<Result>(fallback: Result, attempt: () => Result): Result {
  try {
    return attempt();
  } catch (error) {
    if (isGuestFailure(error)) return fallback;
    throw error;
  }
}

/** Whether `action` ends without an errno or a memory fault. */
export function succeeds(action: () => void): boolean {
  return orElse(false, () => {
    action();
    return true;
  });
}
