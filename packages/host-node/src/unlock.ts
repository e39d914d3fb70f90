import * as fs from 'node:fs';
import type { ByteString } from '@emu390/linux';
import type { Reach } from './reach.js';

interface Unlocking {
  readonly reach: Reach;
  /** Nothing outside these directories is touched. */
  readonly within: readonly ByteString[];
  readonly paths: readonly ByteString[];
  /** Whether the files at `paths` are unlocked too, and not only the directories above them. */
  readonly includesLast: boolean;
}

const { S_IRUSR, S_IWUSR, S_IRWXU } = fs.constants;
const PERMISSION_BITS = 0o7777;

/**
 * Root ignores modes, but a guest that is root acts as a host user who cannot. That user owns the files, though,
 * so their modes can be opened up for the length of one action.
 */
export function withOwnersRights<Result>(unlocking: Unlocking, action: () => Result): Result {
  const { reach, within, paths, includesLast } = unlocking;
  const setMode = (path: ByteString, mode: number): void => reach.file(path, (file) => fs.chmodSync(file, mode));
  const unlocked: { path: ByteString; number: bigint; mode: number }[] = [];
  try {
    for (const target of paths) {
      for (const path of stepsTo(target, within).slice(0, includesLast ? undefined : -1)) {
        const before = reach.status(path);
        if (!before || before.isSymbolicLink()) break;
        const mode = Number(before.mode) & PERMISSION_BITS;
        const needed = before.isDirectory() ? S_IRWXU : S_IRUSR | S_IWUSR;
        if ((mode & needed) === needed || Number(before.uid) !== process.geteuid?.()) continue;
        setMode(path, mode | needed);
        unlocked.push({ path, number: before.ino, mode });
      }
    }
    return action();
  } finally {
    for (const { path, number, mode } of unlocked.reverse()) {
      // The action may have moved it from one of the paths to the other.
      const now = [path, ...paths].find((candidate) => reach.status(candidate)?.ino === number);
      if (now) setMode(now, mode);
    }
  }
}

/** The paths from the directory that holds `target` down to `target` itself. */
function stepsTo(target: ByteString, directories: readonly ByteString[]): ByteString[] {
  const top = directories.find((directory) => `${target}/`.startsWith(directory === '/' ? '/' : `${directory}/`));
  if (top === undefined) return [];
  const steps = [target];
  while (steps[0].length > top.length) steps.unshift(steps[0].slice(0, Math.max(steps[0].lastIndexOf('/'), 1)));
  return steps;
}
