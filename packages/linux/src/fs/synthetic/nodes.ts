import type { Task } from '../../process/task.js';
import type { Dentry } from '../../vfs/dentry.js';
import type { OpenFile, OpenRequest } from '../../vfs/open-file.js';

interface NodeAttributes {
  /** Permission bits. By default everybody may read, and root may write to a file that has `write`. */
  readonly mode?: number;
  /** Root by default. */
  readonly owner?: { readonly uid: number; readonly gid: number };
  /** @internal In place of the hash of its path. */
  readonly inodeNumber?: number;
  /** @internal `st_nlink` */
  readonly links?: number;
}

/** Text reaches the guest as UTF-8. */
export type FileContent = string | Uint8Array;

export interface SyntheticFile extends NodeAttributes {
  readonly type: 'file';
  /** A function is called at each read from the start of the file, whose size then shows as 0, as in /proc. */
  readonly content: FileContent | ((reader: Task) => FileContent);
  /** Takes all the bytes of one write(2). It refuses them by `fail(Errno.EINVAL)` or the like. */
  write?(bytes: Uint8Array, writer: Task): void;
  /** @internal For a file whose positions mean something, which `content` cannot serve. */
  open?(request: OpenRequest): OpenFile;
}

export interface SyntheticLink extends NodeAttributes {
  readonly type: 'link';
  readonly target: FileContent | ((reader: Task) => FileContent);
  /** @internal Where it leads whatever its text says. */
  jump?(follower: Task): Dentry;
}

/** A directory whose entries are worked out at each use. */
export interface SyntheticDirectory extends NodeAttributes {
  readonly type: 'directory';
  list(reader: Task): Iterable<string>;
  /** It may know names that `list` leaves out. */
  lookup(name: string, reader: Task): SyntheticNode | undefined;
}

/** A file, link or directory that the kernel or a plugin makes up. */
export type SyntheticNode = SyntheticFile | SyntheticLink | SyntheticDirectory;

export function syntheticFile(content: SyntheticFile['content']): SyntheticFile {
  return { type: 'file', content };
}

export function syntheticLink(target: SyntheticLink['target']): SyntheticLink {
  return { type: 'link', target };
}

type Entries = Readonly<Record<string, SyntheticNode>>;

/** A directory of the given entries, or of those that a function gives at each use. */
export function syntheticDirectory(entries: Entries | ((reader: Task) => Entries)): SyntheticDirectory {
  const entriesFor = (reader: Task): Entries => (typeof entries === 'function' ? entries(reader) : entries);
  return {
    type: 'directory',
    list: (reader: Task): string[] => Object.keys(entriesFor(reader)),
    lookup(name: string, reader: Task): SyntheticNode | undefined {
      const current = entriesFor(reader);
      return Object.hasOwn(current, name) ? current[name] : undefined;
    },
  };
}
