import type { ByteString } from '../abi/byte-string.js';
import type { Task } from '../process/task.js';
import { announceToItself, Change } from './changes.js';
import type { Mount } from './file-system.js';
import type { Inode } from './inode.js';

/** Counts the names that were cached since the tree was last pruned. */
export interface CacheCounter {
  added: number;
}

/**
 * An inode under one name, in one mount. The root of a mount has the name and parent of the place that it covers,
 * so `..` and full paths need no special case, and that place need not exist.
 */
export class Dentry {
  isDeleted = false;
  /** The roots of the mounts in this directory, by name. They hide what the directory itself holds. */
  mounts: Map<ByteString, Dentry> | undefined;
  /** A mount lies somewhere below, so this name is never looked up again. */
  leadsToMount = false;
  private children: Map<ByteString, Dentry> | undefined;
  private references = 0;
  /** The parent's epoch when this name was last looked up. */
  private epoch = Number.NaN;

  /** @param parent Absent for the root of the tree, and for objects that are in no directory. */
  constructor(
    public name: ByteString,
    public parent: Dentry | undefined,
    readonly inode: Inode,
    readonly mount: Mount,
    private readonly counter: CacheCounter,
  ) {}

  get isMountRoot(): boolean {
    return this.parent?.mount !== this.mount;
  }

  /** Keeps the inode alive, and the name following renames, until {@link release}. */
  retain(): this {
    if (this.references++ === 0) this.inode.retain();
    return this;
  }

  release(): void {
    if (--this.references > 0) return;
    const { inode } = this;
    if (this.isDeleted && inode.attributes.links === 0) announceToItself(inode, Change.IN_DELETE_SELF);
    inode.release();
  }

  /** @param needsAttributes Whether the child's attributes must be up to date, and not just its type. */
  child(name: ByteString, task: Task | undefined, needsAttributes: boolean): Dentry | undefined {
    const cached = this.mounts?.get(name) ?? this.children?.get(name);
    if (cached && (cached.isMountRoot || cached.leadsToMount)) {
      if (needsAttributes) cached.inode.refresh();
      return cached;
    }
    const { epoch } = this.inode;
    if (cached?.epoch === epoch && !needsAttributes) return cached;
    const inode = this.isDeleted ? undefined : this.inode.lookup(name, task);
    if (inode !== cached?.inode) cached?.forget();
    const child = inode === cached?.inode ? cached : inode && this.adopt(name, inode);
    if (child) child.epoch = epoch;
    return child;
  }

  /** Records a name that the file system has just found or made. */
  adopt(name: ByteString, inode: Inode): Dentry {
    const child = this.unnamedChild(name, inode);
    child.isDeleted = false;
    child.moveTo(this, name);
    this.counter.added++;
    return child;
  }

  /** For a file that shows this directory in its path but is not in it. */
  unnamedChild(name: ByteString, inode: Inode): Dentry {
    const child = new Dentry(name, this, inode, this.mount, this.counter);
    child.isDeleted = true;
    return child;
  }

  /** Takes the place of whatever was cached under that name. */
  moveTo(parent: Dentry, name: ByteString): void {
    this.retain();
    this.leaveCache();
    parent.children ??= new Map();
    parent.children.get(name)?.forget();
    parent.children.set(name, this);
    this.parent = parent;
    this.name = name;
  }

  delete(): void {
    this.isDeleted = true;
    this.forget();
  }

  /** Forgets the names below that nothing is using. It does not recurse, since a guest decides how deep the tree is. */
  prune(): void {
    const below = new Set<Dentry>([this]);
    for (const { mounts, children } of below) {
      for (const dentry of [...(mounts?.values() ?? []), ...(children?.values() ?? [])]) below.add(dentry);
    }
    below.delete(this);
    for (const dentry of [...below].reverse()) {
      if (dentry.references === 1 && !dentry.leadsToMount && !dentry.children?.size && !dentry.isMountRoot)
        dentry.leaveCache();
    }
  }

  isWithin(ancestor: Dentry): boolean {
    let at: Dentry | undefined = this;
    while (at && at !== ancestor) at = at.parent;
    return at !== undefined;
  }

  /** The absolute path as seen from `root`, or from the root of the tree if it is not below `root`. */
  path(root?: Dentry): ByteString {
    let path = '';
    let at: Dentry = this;
    for (; at !== root && at.parent; at = at.parent) path = `/${at.name}${path}`;
    return path || (at !== root && at.name) || '/';
  }

  /** As the links in /proc show it. */
  describe(root?: Dentry): ByteString {
    return this.path(root) + (this.isDeleted ? ' (deleted)' : '');
  }

  private forget(): void {
    if (this.children) this.prune();
    this.leaveCache();
  }

  private leaveCache(): void {
    const siblings = this.parent?.children;
    if (siblings?.get(this.name) !== this) return;
    siblings.delete(this.name);
    this.release();
  }
}
