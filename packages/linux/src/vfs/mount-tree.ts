import { type Disposable, Errno, fail, isSystemError, SystemError } from '@emu390/core';
import { type ByteString, printable } from '../abi/byte-string.js';
import { type CacheCounter, Dentry } from './dentry.js';
import type { FileSystem, Mount } from './file-system.js';
import { existing, isOrdinaryName, PathWalk } from './path-walk.js';

export interface MountRequest extends Omit<Mount, 'id'> {
  readonly path: ByteString;
}

/** The cache of names is pruned each time it has grown by this many. */
const NAMES_BETWEEN_PRUNINGS = 20_000;

const stepsOf = (path: ByteString): ByteString[] => path.split('/').filter((name) => name !== '' && name !== '.');

/** Puts mounts together. It waits until the tree is first used, so plugins can ask for theirs in any order. */
export class MountTree {
  mountRoots: Dentry[] = [];
  prefix: Dentry | undefined;
  private builtRoot: Dentry | undefined;
  private prefixPath: ByteString | undefined;
  private readonly requests: MountRequest[] = [];
  private kernelRequests: readonly MountRequest[] | undefined;
  private readonly detachers = new Map<MountRequest, () => void>();
  private readonly counter: CacheCounter = { added: 0 };
  private nextId = 1;

  constructor(
    private readonly createKernelMounts: () => readonly MountRequest[],
    private readonly createEmpty: () => FileSystem,
  ) {}

  get root(): Dentry {
    return this.builtRoot ?? this.build();
  }

  add(request: MountRequest): Disposable {
    const isRoot = stepsOf(request.path).length === 0;
    if (isRoot) this.builtRoot = undefined;
    else if (this.builtRoot) this.attach(request);
    this.requests.push(request);
    return {
      dispose: (): void => {
        const index = this.requests.indexOf(request);
        if (index < 0) return;
        this.requests.splice(index, 1);
        this.detachers.get(request)?.();
        this.detachers.delete(request);
        if (isRoot) this.builtRoot = undefined;
      },
    };
  }

  setPrefix(path: ByteString): void {
    this.prefixPath = path;
    if (this.builtRoot) this.attachPrefix(path);
  }

  resolve(path: ByteString): Dentry {
    return existing(new PathWalk(undefined, this.root).locate(this.root, path, 'follow'));
  }

  trim(): void {
    if (this.counter.added < NAMES_BETWEEN_PRUNINGS) return;
    this.counter.added = 0;
    this.root.prune();
  }

  private build(): Dentry {
    this.kernelRequests ??= this.createKernelMounts();
    const depthOf = ({ path }: MountRequest): number => stepsOf(path).length;
    const requests = [...this.kernelRequests, ...this.requests].sort((one, other) => depthOf(one) - depthOf(other));
    const first = requests.findLast((request) => depthOf(request) === 0);
    this.mountRoots = [];
    this.detachers.clear();
    const root = this.createRoot(first ?? { path: '/', fileSystem: this.createEmpty(), readOnly: false }, '');
    this.builtRoot = root;
    try {
      for (const request of requests) if (depthOf(request) > 0) this.attach(request);
      if (this.prefixPath) this.attachPrefix(this.prefixPath);
    } catch (error) {
      this.builtRoot = undefined;
      throw error;
    }
    return root;
  }

  private attach(request: MountRequest): void {
    try {
      const steps = stepsOf(request.path);
      const last = steps.pop() ?? '';
      if (!isOrdinaryName(last)) fail(Errno.EINVAL);
      const directory = steps.reduce((parent, name) => this.directoryAt(parent, name), this.root);
      this.detachers.set(request, this.cover(directory, last, request));
    } catch (error) {
      throw isSystemError(error) ? new SystemError(error.errno, `cannot mount at ${printable(request.path)}`) : error;
    }
  }

  /** A directory that is missing on the way to a mount is stood in for by an empty, read-only one. */
  private directoryAt(parent: Dentry, name: ByteString): Dentry {
    const place = new PathWalk(undefined, this.root).locate(parent, name, 'follow');
    if (place.found) return place.found.inode.isDirectory ? place.found : fail(Errno.ENOTDIR);
    this.cover(place.directory, place.name, { path: '', fileSystem: this.createEmpty(), readOnly: true });
    return this.directoryAt(parent, name);
  }

  /** @returns What undoes it. */
  private cover(directory: Dentry, name: ByteString, request: MountRequest): () => void {
    const root = this.createRoot(request, name, directory);
    const mounts = mountsIn(directory);
    const hidden = mounts.get(name);
    mounts.set(name, root);
    return (): void => {
      this.mountRoots = this.mountRoots.filter((other) => other !== root);
      if (mounts.get(name) !== root) return;
      if (hidden && this.mountRoots.includes(hidden)) mounts.set(name, hidden);
      else mounts.delete(name);
    };
  }

  private createRoot(request: MountRequest, name: ByteString, parent?: Dentry): Dentry {
    const mount = { id: this.nextId++, fileSystem: request.fileSystem, readOnly: request.readOnly };
    const root = new Dentry(name, parent, request.fileSystem.root, mount, this.counter).retain();
    this.mountRoots.push(root);
    return root;
  }

  /** The prefix shows the mounts of the real root, or its own empty /dev and /proc would hide them. */
  private attachPrefix(path: ByteString): void {
    const prefix = this.resolve(path).retain();
    this.prefix = prefix === this.root ? undefined : prefix;
    for (const [name, root] of this.root.mounts ?? []) mountsIn(prefix).set(name, root);
  }
}

function mountsIn(directory: Dentry): Map<ByteString, Dentry> {
  for (let at: Dentry | undefined = directory; at; at = at.parent) at.leadsToMount = true;
  directory.mounts ??= new Map();
  return directory.mounts;
}
