import { join } from 'node:path';
import { DEBIAN_ROOT } from '../../scripts/lib/project.js';

export { CACHE, DEBIAN_ROOT, EMU390, REPOSITORY } from '../../scripts/lib/project.js';

/** Where Debian's cross compiler keeps the s390x loader and libraries. */
export const CROSS_ROOT: string = '/usr/s390x-linux-gnu';

/** The host's path for a file of the Debian root. All tests share that root, so none may write to it. */
export function inRoot(guestPath: string): string {
  return join(DEBIAN_ROOT, guestPath);
}
