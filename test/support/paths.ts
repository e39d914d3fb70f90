import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const REPOSITORY: string = fileURLToPath(new URL('../..', import.meta.url));
export const CACHE: string = join(REPOSITORY, '.cache');
export const EMU390: string = join(REPOSITORY, 'bin/emu390.js');

/** Debian's s390x packages, unpacked by `npm run test-root`. All tests share it, so none may write to it. */
export const DEBIAN_ROOT: string = join(CACHE, 'roots/debian');

/** Where Debian's cross compiler keeps the s390x loader and libraries. */
export const CROSS_ROOT: string = '/usr/s390x-linux-gnu';

/** The host's path for a file of the Debian root. */
export function inRoot(guestPath: string): string {
  return join(DEBIAN_ROOT, guestPath);
}
