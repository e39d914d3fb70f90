import { lstatSync, type Stats } from 'node:fs';
import { join } from 'node:path';
import { isLaunchError, KERNEL } from '@emu390/linux';
import { standardMachine } from '../../standard-machine.js';

const LDCONFIG = '/sbin/ldconfig';
const TIME_LIMIT = 60_000;

/**
 * Has the root's own ldconfig make /etc/ld.so.cache, confined like any guest. Without the cache, glibc's loader tries
 * a thousand paths in every process, and does not search the folders of /etc/ld.so.conf.
 */
export async function addLibraryCache(root: string, warn: (message: string) => void): Promise<void> {
  const statusOf = (path: string): Stats | undefined => lstatSync(join(root, path), { throwIfNoEntry: false });
  if (!statusOf('etc')?.isDirectory() || statusOf('etc/ld.so.cache') || !statusOf('etc/ld.so.conf')) return;
  const machine = standardMachine({ root });
  const failed = (reason: string): void => warn(`ldconfig failed (${reason}), so programs will start more slowly`);
  try {
    const { status } = await machine.resolve(KERNEL).run({ program: LDCONFIG, args: ['-X'], timeLimit: TIME_LIMIT });
    if (status !== 0) failed(`status ${status}`);
  } catch (error) {
    if (isLaunchError(error) && error.reason === 'not-found') return;
    if (!(isLaunchError(error) || (error instanceof Error && error.name === 'TimeoutError'))) throw error;
    failed(error.message);
  } finally {
    machine.dispose();
  }
}
