import * as fs from 'node:fs';
import type { ByteString } from '@emu390/linux';
import { toHostPath } from './paths.js';

interface Unlocking {
  /** Nothing outside these directories is touched. */
  readonly within: readonly ByteString[];
  readonly paths: readonly ByteString[];
  /** Whether the files at `paths` are unlocked too, and not only the directories above them. */
  readonly includesLast: boolean;
}

const { S_IRUSR, S_IWUSR, S_IRWXU } = fs.constants;
const PERMISSION_BITS = 0o7777;

const statusOf = (path: ByteString): fs.Stats | undefined => fs.lstatSync(toHostPath(path), { throwIfNoEntry: false });

/**
 * Root ignores modes, but a guest that is root acts as a host user who cannot. That user owns the files, though,
 * so their modes can be opened up for the length of one action.
 */
export function withOwnersRights<Result>({ within, paths, includesLast }: Unlocking, action: () => Result): Result {
  const unlocked: { path: ByteString; before: fs.Stats }[] = [];
  try {
    for (const target of paths) {
      for (const path of stepsTo(target, within).slice(0, includesLast ? undefined : -1)) {
        const before = statusOf(path);
        if (!before || before.isSymbolicLink()) break;
        const needed = before.isDirectory() ? S_IRWXU : S_IRUSR | S_IWUSR;
        if ((before.mode & needed) === needed || before.uid !== process.geteuid?.()) continue;
        fs.chmodSync(toHostPath(path), (before.mode & PERMISSION_BITS) | needed);
        unlocked.push({ path, before });
      }
    }
    return action();
  } finally {
    for (const { path, before } of unlocked.reverse()) {
      // The action may have moved it from one of the paths to the other.
      const now = [path, ...paths].find((candidate) => statusOf(candidate)?.ino === before.ino);
      if (now) fs.chmodSync(toHostPath(now), before.mode & PERMISSION_BITS);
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
