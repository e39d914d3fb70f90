import * as fs from 'node:fs';
import { join, sep } from 'node:path';

const MOST_SYMLINKS = 40;

/**
 * A host folder treated as `/`. Every path is walked one name at a time, and symlinks are followed as they would be
 * after chroot(2), so that no path leads out of the folder.
 */
export class ConfinedTree {
  constructor(readonly folder: string) {}

  /** The host's path for `path`, with every symlink followed. It need not exist. */
  resolve(path: string): string {
    const [pending, resolved] = [namesOf(path), [] as string[]];
    let symlinks = 0;
    for (let name = pending.shift(); name !== undefined; name = pending.shift()) {
      const candidate = join(this.folder, ...resolved, name);
      if (name === '..') {
        resolved.pop();
      } else if (statusOf(candidate)?.isSymbolicLink()) {
        if (++symlinks > MOST_SYMLINKS) throw new Error(`${path} leads through a loop of symlinks`);
        const target = fs.readlinkSync(candidate).replaceAll(sep, '/');
        if (target.startsWith('/')) resolved.length = 0;
        pending.unshift(...namesOf(target));
      } else {
        resolved.push(name);
      }
    }
    return join(this.folder, ...resolved);
  }

  /** The host's path for the entry that `path` names, which may be a symlink. */
  locate(path: string): string {
    const names = namesOf(path);
    const last = names.pop();
    if (last === undefined || last === '..') throw new Error(`${JSON.stringify(path)} does not name a file`);
    return join(this.resolve(names.join('/')), last);
  }

  /** Whether there is an entry, be it a dangling symlink. */
  has(path: string): boolean {
    return statusOf(this.locate(path)) !== undefined;
  }

  isDirectory(path: string): boolean {
    return statusOf(this.resolve(path))?.isDirectory() ?? false;
  }

  /** Removes what is at `path` and makes the folders above it. @returns The host's path for a new entry. */
  vacate(path: string): string {
    const entry = this.locate(path);
    fs.mkdirSync(join(entry, '..'), { recursive: true });
    fs.rmSync(entry, { recursive: true, force: true });
    return entry;
  }
}

export function statusOf(hostPath: string): fs.Stats | undefined {
  try {
    return fs.lstatSync(hostPath, { throwIfNoEntry: false });
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ENOTDIR') return undefined;
    throw error;
  }
}

export function namesOf(path: string): string[] {
  if (sep !== '/' && /[\\:]/.test(path)) throw new Error(`this host cannot store the name ${JSON.stringify(path)}`);
  return path.split('/').filter((name) => name !== '' && name !== '.');
}
