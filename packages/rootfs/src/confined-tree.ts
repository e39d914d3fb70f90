import type { ByteSource } from './byte-source.js';
import type { Folder } from './folder.js';

const MOST_SYMLINKS = 40;
const LARGEST_TEXT = 2 ** 24;

/**
 * A folder treated as `/`. Every path is walked one name at a time, and symlinks are followed as they would be after
 * chroot(2), so that no path leads out of the folder.
 */
export class ConfinedTree {
  constructor(readonly folder: Folder) {}

  /** The folder's path for `path`, with every symlink followed. It need not exist. */
  resolve(path: string): string {
    const [pending, resolved] = [namesOf(path), [] as string[]];
    let symlinks = 0;
    for (let name = pending.shift(); name !== undefined; name = pending.shift()) {
      const candidate = [...resolved, name].join('/');
      if (name === '..') {
        resolved.pop();
      } else if (this.folder.kindOf(candidate) === 'symlink') {
        if (++symlinks > MOST_SYMLINKS) throw new Error(`${path} leads through a loop of symlinks`);
        const target = this.folder.readLink(candidate);
        if (target.startsWith('/')) resolved.length = 0;
        pending.unshift(...namesOf(target));
      } else {
        resolved.push(name);
      }
    }
    return resolved.join('/');
  }

  /** The folder's path for the entry that `path` names, which may be a symlink. */
  locate(path: string): string {
    const names = namesOf(path);
    const last = names.pop();
    if (last === undefined || last === '..') throw new Error(`${JSON.stringify(path)} does not name a file`);
    return childOf(this.resolve(names.join('/')), last);
  }

  /** Whether there is an entry, be it a dangling symlink. */
  has(path: string): boolean {
    return this.folder.kindOf(this.locate(path)) !== undefined;
  }

  isDirectory(path: string): boolean {
    return this.folder.kindOf(this.resolve(path)) === 'directory';
  }

  /** All of a file that should be small. */
  bytesOf(path: string): Uint8Array | undefined {
    const file = this.open(path);
    if (file && file.size > LARGEST_TEXT) throw new Error(`${path} is too large to be what its name says`);
    return file?.read(0, file.size);
  }

  textOf(path: string): string | undefined {
    const bytes = this.bytesOf(path);
    return bytes && new TextDecoder().decode(bytes);
  }

  /** The file that `path` leads to, if it leads to one. */
  open(path: string): ByteSource | undefined {
    const file = this.resolve(path);
    return this.folder.kindOf(file) === 'file' ? this.folder.open(file) : undefined;
  }

  /** Removes what is at `path` and makes the directories above it. @returns The folder's path for a new entry. */
  vacate(path: string): string {
    const entry = this.locate(path);
    if (this.folder.kindOf(entry)) this.folder.remove(entry);
    else this.makeDirectories(parentOf(entry));
    return entry;
  }

  /** @param directory A path of the folder's. */
  makeDirectories(directory: string): void {
    const kind = this.folder.kindOf(directory);
    if (kind === 'directory') return;
    if (kind) throw new Error(`${directory} is not a directory, yet has entries`);
    this.makeDirectories(parentOf(directory));
    this.folder.makeDirectory(directory);
  }
}

export function namesOf(path: string): string[] {
  return path.split('/').filter((name) => name !== '' && name !== '.');
}

export function childOf(directory: string, name: string): string {
  return directory === '' ? name : `${directory}/${name}`;
}

export function parentOf(path: string): string {
  return path.slice(0, Math.max(path.lastIndexOf('/'), 0));
}
