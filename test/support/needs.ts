import { isAbsolute } from 'node:path';
import { describe } from 'vitest';
import { isInstalled } from '../../scripts/lib/host-tools.js';
import { REQUIREMENTS } from '../../scripts/lib/project.js';

export const QEMU: string = 'qemu-s390x';
export const CROSS_GCC: string = 's390x-linux-gnu-gcc';
export const CROSS_GXX: string = 's390x-linux-gnu-g++';

function isPresent(need: string): boolean {
  if (isAbsolute(need) || need in REQUIREMENTS.hostTools) return isInstalled(need);
  throw new Error(`add ${need} to scripts/requirements.json, so that npm test installs it`);
}

/**
 * `describe`, for tests that need more than Node. Where something is missing they are skipped with the reason in
 * their title, and CI fails.
 * @param needs Commands listed in scripts/requirements.json, and absolute paths such as `DEBIAN_ROOT`.
 */
export function describeWith(needs: readonly string[], title: string, body: () => void): void {
  const missing = needs.filter((need) => !isPresent(need));
  if (missing.length === 0) describe(title, body);
  else describe.skip(`${title} (needs ${missing.join(', ')})`, body);
}
