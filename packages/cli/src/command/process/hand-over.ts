import { closeSync, openSync } from 'node:fs';
import { cFunction } from '@emu390/core/koffi';

const [STDOUT, STDERR] = [1, 2];
/** Milliseconds. Many programs close standard error just before they exit, and the emulator may have more to say then. */
const LAST_WORDS = 100;

/**
 * Lets go of a pipe or a socket that the guest has closed, so that its other end sees that.
 * @param needed Descriptors that the emulator or a plugin may still write to.
 */
export function handOver(descriptors: readonly number[], needed: readonly number[]): void {
  if (descriptors.some((descriptor) => needed.includes(descriptor))) return;
  if (!descriptors.includes(STDERR)) replaceWithNull(descriptors);
  // Standard error is kept for the emulator's messages, unless that would keep standard output open too.
  else if (descriptors.includes(STDOUT)) setTimeout(replaceWithNull, LAST_WORDS, descriptors).unref();
}

/** If they were closed, a file that is opened later could take the place of standard output. */
function replaceWithNull(descriptors: readonly number[]): void {
  const dup2 = cFunction(import.meta.url, 'int dup2(int, int)');
  if (!dup2) return;
  try {
    const nothing = openSync('/dev/null', 'r+');
    for (const descriptor of descriptors) dup2(nothing, descriptor);
    closeSync(nothing);
  } catch {
    // With no descriptor to spare, the other end has to wait for this process to end.
  }
}
