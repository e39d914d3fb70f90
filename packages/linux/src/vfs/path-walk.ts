import { Errno, fail, isSystemError } from '@emu390/core';
import type { ByteString } from '../abi/byte-string.js';
import type { Task } from '../process/task.js';
import type { Dentry } from './dentry.js';
import { FileType, May } from './mode.js';
import { AT_FDCWD, AtFlag } from './open-flags.js';

export const NAME_MAX = 255;
const MAX_LINKS_FOLLOWED = 40;

/** The last step of a path. */
export interface Place {
  readonly directory: Dentry;
  /** May be `.` or `..`, and is empty for the root. */
  readonly name: ByteString;
  /** What is there, with its attributes up to date. */
  readonly found: Dentry | undefined;
  readonly hasTrailingSlash: boolean;
}

/** What to do if the last step is a symbolic link. */
export type LastLink =
  | 'follow'
  /** Unless a slash comes after it. */
  | 'keep'
  /** The name itself is to be made, removed or moved. */
  | 'name';

/** What openat2(2) can ask of a walk. */
export const Resolve = {
  RESOLVE_NO_XDEV: 1,
  RESOLVE_NO_MAGICLINKS: 2,
  RESOLVE_NO_SYMLINKS: 4,
  RESOLVE_BENEATH: 8,
  RESOLVE_IN_ROOT: 16,
  RESOLVE_CACHED: 32,
} as const;
/** With either, the walk's root is where it starts. */
export const SCOPED = Resolve.RESOLVE_BENEATH | Resolve.RESOLVE_IN_ROOT;

/** One resolution of one path. No file system ever sees `..` or follows a link itself. */
export class PathWalk {
  private linksLeft = MAX_LINKS_FOLLOWED;

  /**
   * @param task Absent for the kernel's own lookups, which need no permission.
   * @param prefix A directory whose own absolute links stay inside it.
   * @param limits Bits of {@link Resolve}.
   */
  constructor(
    private readonly task: Task | undefined,
    private readonly root: Dentry,
    private readonly prefix?: Dentry,
    private readonly limits = 0,
  ) {}

  /** Fails with ENOENT only if something before the last step is missing. */
  locate(start: Dentry, path: ByteString, lastLink: LastLink, needsAttributes = true): Place {
    const place = this.reach(start, path, lastLink, needsAttributes);
    return typeof place === 'number' ? fail(Errno.ENOENT) : place;
  }

  /** Like {@link locate}, but if the path names a missing directory on its way, gives its length with the slash. */
  reach(start: Dentry, path: ByteString, lastLink: LastLink, needsAttributes = true): Place | number {
    if (path[0] === '/' && this.limits & Resolve.RESOLVE_BENEATH) fail(Errno.EXDEV);
    let directory = path[0] === '/' ? this.cross(start, this.root) : start;
    let last = path.length;
    while (last > 0 && path[last - 1] === '/') last--;
    const hasTrailingSlash = last < path.length;
    let begin = 0;
    for (let end = path.indexOf('/'); end >= 0 && end < last; end = path.indexOf('/', begin)) {
      const next = end > begin ? this.enter(directory, path.slice(begin, end)) : directory;
      begin = end + 1;
      if (!next) return begin;
      directory = next;
    }
    const name = path.slice(begin, last);
    const found = this.step(directory, name, needsAttributes);
    const follows = lastLink === 'follow' || (lastLink === 'keep' && hasTrailingSlash);
    if (!follows || found?.inode.type !== FileType.link) return { directory, name, found, hasTrailingSlash };
    const place = this.follow(directory, found, needsAttributes);
    return hasTrailingSlash ? { ...place, hasTrailingSlash } : place;
  }

  private enter(directory: Dentry, name: ByteString): Dentry | undefined {
    const next = this.step(directory, name, false);
    return next?.inode.type === FileType.link ? existing(this.follow(directory, next, false)) : next;
  }

  private step(directory: Dentry, name: ByteString, needsAttributes: boolean): Dentry | undefined {
    const { inode } = directory;
    if (!inode.isDirectory) fail(Errno.ENOTDIR);
    if (name !== '' && this.task && !inode.permits(this.task.credentials, May.execute)) fail(Errno.EACCES);
    if (name.length > NAME_MAX) fail(Errno.ENAMETOOLONG);
    if (isOrdinaryName(name)) return this.cross(directory, directory.child(name, this.task, needsAttributes));
    if (name === '..' && directory === this.root && this.limits & Resolve.RESOLVE_BENEATH) fail(Errno.EXDEV);
    const next = (name === '..' && directory !== this.root && directory.parent) || directory;
    if (needsAttributes) next.inode.refresh();
    return this.cross(directory, next);
  }

  private cross<Next extends Dentry | undefined>(from: Dentry, next: Next): Next {
    return this.limits & Resolve.RESOLVE_NO_XDEV && next && next.mount !== from.mount ? fail(Errno.EXDEV) : next;
  }

  private follow(directory: Dentry, link: Dentry, needsAttributes: boolean): Place {
    if (--this.linksLeft < 0 || this.limits & Resolve.RESOLVE_NO_SYMLINKS) fail(Errno.ELOOP);
    const found = link.inode.jump(this.task);
    if (found) {
      if (this.limits & Resolve.RESOLVE_NO_MAGICLINKS) fail(Errno.ELOOP);
      if (this.limits & SCOPED) fail(Errno.EXDEV);
      this.cross(directory, found).inode.refresh();
      return { directory, name: link.name, found, hasTrailingSlash: false };
    }
    const target = link.inode.readLink(this.task) || fail(Errno.ENOENT);
    const { prefix } = this;
    if (target[0] !== '/' || !prefix || !link.isWithin(prefix)) {
      return this.locate(directory, target, 'follow', needsAttributes);
    }
    return this.locate(prefix, `.${target}`, 'follow', needsAttributes);
  }
}

export const isOrdinaryName = (name: ByteString): boolean => name !== '' && name !== '.' && name !== '..';

/** Fails with ENOENT, or with ENOTDIR if a slash follows what is not a directory. */
export function existing({ found, hasTrailingSlash }: Place): Dentry {
  if (!found) return fail(Errno.ENOENT);
  return hasTrailingSlash && !found.inode.isDirectory ? fail(Errno.ENOTDIR) : found;
}

/** A path as a system call gives it. */
export interface PathAt {
  /** The descriptor of the directory where a relative path starts; the working directory by default. */
  readonly from?: number;
  readonly path: ByteString;
}

export interface LimitedPath extends PathAt {
  /** Bits of {@link Resolve}. */
  readonly limits?: number;
}

/** Walks a task's path to its last step, which need not exist. It leaves the prefix directory out. */
export function locateDirectly(task: Task, at: PathAt, lastLink: LastLink): Place {
  const place = reachDirectly(task, at, lastLink);
  return typeof place === 'number' ? fail(Errno.ENOENT) : place;
}

function reachDirectly(
  task: Task,
  { from = AT_FDCWD, path, limits = 0 }: LimitedPath,
  lastLink: LastLink,
): Place | number {
  if (path === '') fail(Errno.ENOENT);
  const { vfs } = task.kernel;
  const root = limits & SCOPED ? startOf(task, from) : task.fs.root;
  const start = path[0] === '/' ? root : startOf(task, from);
  vfs.trimCache();
  return new PathWalk(task, root, limits & SCOPED ? undefined : vfs.prefixFor(root), limits).reach(
    start,
    path,
    lastLink,
  );
}

/** Like {@link locateDirectly}, but an absolute path that exists in the prefix directory is found there. */
export function locate(task: Task, at: LimitedPath, lastLink: LastLink): Place {
  const { path, limits = 0 } = at;
  if (limits & SCOPED) return locateDirectly(task, at, lastLink);
  const { vfs } = task.kernel;
  const inPrefix = reachInPrefix(task, at, lastLink);
  if (typeof inPrefix === 'object') return inPrefix;
  const place = reachDirectly(task, at, lastLink);
  if (typeof place === 'object') return place;
  const found = lastLink !== 'name' && vfs.fallbackAt(path);
  if (found) return { directory: task.fs.root, name: found.name, found, hasTrailingSlash: false };
  const missing = inPrefix !== undefined && path.slice(0, Math.max(place, inPrefix));
  if (missing && !vfs.hasFallbackBelow(missing)) vfs.missingPaths.learn(missing);
  return fail(Errno.ENOENT);
}

/** The place, if something is there. Else the length of a missing directory, or 0 if no prefix applies. */
function reachInPrefix(task: Task, { path, limits }: LimitedPath, lastLink: LastLink): Place | number | undefined {
  const prefix = path[0] === '/' && task.kernel.vfs.prefixFor(task.fs.root);
  if (!prefix) return 0;
  try {
    const place = new PathWalk(task, prefix, undefined, limits).reach(prefix, path, lastLink);
    // Programs that open `/` to walk down from it must get the real one.
    return typeof place === 'number' || (place.found && place.found !== prefix) ? place : undefined;
  } catch (error) {
    if (isSystemError(error)) return undefined;
    throw error;
  }
}

/**
 * Finds an existing file, with its attributes up to date. Retain it to keep it past this system call.
 * @param flags AT_SYMLINK_NOFOLLOW and AT_EMPTY_PATH.
 */
export function resolvePath(task: Task, at: PathAt, flags = 0): Dentry {
  if (at.path === '' && flags & AtFlag.AT_EMPTY_PATH) {
    const dentry = startOf(task, at.from ?? AT_FDCWD);
    dentry.inode.refresh();
    return dentry;
  }
  return existing(locate(task, at, flags & AtFlag.AT_SYMLINK_NOFOLLOW ? 'keep' : 'follow'));
}

/** For chdir(2), the prefix directory comes last: `cd /tmp` must not lead to where `/tmp/x` would not be made. */
export function resolveWorkingDirectory(task: Task, path: ByteString): Dentry {
  try {
    return existing(locateDirectly(task, { path }, 'follow'));
  } catch (error) {
    if (isSystemError(error, Errno.ENOENT)) return resolvePath(task, { path });
    throw error;
  }
}

function startOf(task: Task, from: number): Dentry {
  return from === AT_FDCWD ? task.fs.cwd : task.files.getAny(from).dentry;
}
