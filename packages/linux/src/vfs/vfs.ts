import { type Disposable, Errno, fail } from '@emu390/core';
import { type ByteString, encodeText } from '../abi/byte-string.js';
import { type Timespec, toTimespec } from '../abi/time.js';
import { createDevFileSystem } from '../fs/devices/devfs.js';
import { addMountFiles } from '../fs/proc-files.js';
import type { SyntheticNode } from '../fs/synthetic/nodes.js';
import { SyntheticFileSystem, type SyntheticTree } from '../fs/synthetic/synthetic-file-system.js';
import { Tmpfs } from '../fs/tmpfs/tmpfs.js';
import type { Kernel } from '../kernel.js';
import type { Credentials } from '../process/credentials.js';
import { Dentry } from './dentry.js';
import type { FileSystem, Mount } from './file-system.js';
import { FileSystemContext } from './file-system-context.js';
import { Inode, initialAttributes } from './inode.js';
import { MissingPaths } from './missing-paths.js';
import { deviceNumber, FileType } from './mode.js';
import { type MountRequest, MountTree } from './mount-tree.js';
import { PagePool } from './page-pool.js';

export interface MountOptions {
  readonly readOnly?: boolean;
}

/** Objects that have an inode but are in no directory. */
export type PseudoKind = 'pipe' | 'socket' | 'anonymous';

const PSEUDO_FILE_SYSTEMS = {
  pipe: { type: 'pipefs', magic: 0x50495045, mode: FileType.fifo | 0o600 },
  socket: { type: 'sockfs', magic: 0x534f434b, mode: FileType.socket | 0o777 },
  anonymous: { type: 'anon_inodefs', magic: 0x09041934, mode: FileType.anonymous | 0o600 },
} as const;

const PROC_MAGIC = 0x9fa0;
const SYSFS_MAGIC = 0x62656572;
/** Hosts number their own virtual devices from 0:1 up, so ours start well above. */
const FIRST_MINOR = 0xf0000;
const SHARED_DIRECTORY = 0o1777;

/**
 * A machine's tree of files. It starts as an empty root in memory with /dev, /proc and /sys.
 * Paths given to it are text, and reach the guest as UTF-8.
 */
export class Vfs {
  /** Where plugins add to /proc. */
  readonly proc: SyntheticTree;
  /** Where plugins add to /sys. */
  readonly sys: SyntheticTree;
  /** The user to whom device nodes belong. */
  deviceOwner = { uid: 0, gid: 0 };
  /** @internal What the host has not been given yet. It is called for sync(2) and when the machine is disposed of. */
  readonly unsaved = new Set<{ save(): void }>();
  /** @internal Those of them that could not be saved, and of which no guest has been told. */
  readonly lost = new Set<object>();
  /** @internal */
  readonly pagePool: PagePool;
  /** @internal */
  readonly missingPaths = new MissingPaths();
  private nextMinor = FIRST_MINOR;
  private nextPseudoNumber = 1;
  private moves = 0;
  private readonly tree: MountTree;
  private readonly pseudoMounts = new Map<PseudoKind, Mount>();
  private readonly fallbacks = new Map<ByteString, () => Dentry>();
  private memoryFiles: Dentry | undefined;

  /** @internal */
  constructor(readonly kernel: Kernel) {
    const proc = new SyntheticFileSystem(this, 'proc', PROC_MAGIC);
    const sys = new SyntheticFileSystem(this, 'sysfs', SYSFS_MAGIC);
    this.pagePool = new PagePool(kernel.physical);
    this.proc = proc;
    this.sys = sys;
    this.tree = new MountTree(
      () => [
        { path: '/dev', fileSystem: createDevFileSystem(this), readOnly: false },
        { path: '/dev/shm', fileSystem: new Tmpfs(this, SHARED_DIRECTORY), readOnly: false },
        { path: '/proc', fileSystem: proc, readOnly: false },
        { path: '/sys', fileSystem: sys, readOnly: false },
      ],
      () => new Tmpfs(this, 0o755),
    );
    addMountFiles(this);
  }

  /** @internal */
  get root(): Dentry {
    return this.tree.root;
  }

  /** @internal */
  get mounts(): readonly Dentry[] {
    return this.tree.mountRoots;
  }

  /**
   * Puts a file system at `path`, which need not exist. A later mount hides an earlier one at the same path.
   * A new root serves only the programs started after it.
   */
  mount(path: string, fileSystem: FileSystem, { readOnly = false }: MountOptions = {}): Disposable {
    if (!path.startsWith('/')) throw new TypeError(`cannot mount at "${path}": the path must be absolute`);
    const request: MountRequest = { path: encodeText(path), fileSystem, readOnly };
    return this.tree.add(request);
  }

  /** Puts a read-only file, link or directory that the host makes up at `path`, which need not exist. */
  mountNode(path: string, node: SyntheticNode): Disposable {
    return this.mount(path, new SyntheticFileSystem(this, 'synthetic', SYSFS_MAGIC + 1, node), { readOnly: true });
  }

  /**
   * Answers for exactly this absolute path, for as long as its directory does not exist. Unlike a mount it hides
   * nothing, and shows in no listing. `create` is called at the first use.
   */
  addFallback(path: string, create: () => SyntheticNode): Disposable {
    const key = encodeText(path);
    let dentry: Dentry | undefined;
    this.fallbacks.set(key, (): Dentry => {
      if (dentry) return dentry;
      const fileSystem = new SyntheticFileSystem(this, 'synthetic', SYSFS_MAGIC + 1, create());
      dentry = this.detachedDentry(key, fileSystem.root, { id: 0, fileSystem, readOnly: true }).retain();
      return dentry;
    });
    return { dispose: (): void => void this.fallbacks.delete(key) };
  }

  /** @internal */
  fallbackAt(path: ByteString): Dentry | undefined {
    return this.fallbacks.get(path)?.();
  }

  /** @internal */
  hasFallbackBelow(directory: ByteString): boolean {
    return [...this.fallbacks.keys()].some((path) => path.startsWith(directory));
  }

  /** Puts an empty, writable directory that lives in the machine's memory at `path`. */
  mountMemory(path: string): Disposable {
    return this.mount(path, new Tmpfs(this, path === '/' ? 0o755 : SHARED_DIRECTORY));
  }

  /** From now on, an absolute path is looked up in this directory of the tree first. */
  setPrefix(path: string): void {
    this.tree.setPrefix(encodeText(path));
  }

  /** @internal A task that has changed its root has no prefix. */
  prefixFor(root: Dentry): Dentry | undefined {
    return root === this.tree.root ? this.tree.prefix : undefined;
  }

  /** @internal Fails as chdir(2) does, but needs no permission. */
  createContext(cwd: ByteString = '/', umask?: number): FileSystemContext {
    const directory = this.tree.resolve(cwd);
    return directory.inode.isDirectory ? new FileSystemContext(this.root, directory, umask) : fail(Errno.ENOTDIR);
  }

  /**
   * @internal A new inode for a pipe, a socket or the like.
   * @param label Of an anonymous one, such as `[eventfd]`.
   */
  createPseudoDentry(kind: PseudoKind, { fsuid, fsgid }: Pick<Credentials, 'fsuid' | 'fsgid'>, label = ''): Dentry {
    const mount = this.pseudoMounts.get(kind) ?? this.createPseudoMount(kind);
    const attributes = initialAttributes({ mode: PSEUDO_FILE_SYSTEMS[kind].mode, uid: fsuid, gid: fsgid }, this.now());
    const inode = new Inode(mount.fileSystem.root.device, this.nextPseudoNumber++, attributes);
    return this.detachedDentry(
      kind === 'anonymous' ? `anon_inode:${label}` : `${kind}:[${inode.number}]`,
      inode,
      mount,
    );
  }

  /** @internal For an inode that is in no directory. */
  detachedDentry(name: ByteString, inode: Inode, mount?: Mount): Dentry {
    const home = mount ?? this.pseudoMounts.get('anonymous') ?? this.createPseudoMount('anonymous');
    return new Dentry(name, undefined, inode, home, { added: 0 });
  }

  /** @internal The hidden directory in which memfd_create(2) makes its files. */
  get memoryFileDirectory(): Dentry {
    if (!this.memoryFiles) {
      const fileSystem = new Tmpfs(this, SHARED_DIRECTORY);
      this.memoryFiles = this.detachedDentry('', fileSystem.root, { id: 0, fileSystem, readOnly: false });
    }
    return this.memoryFiles;
  }

  /** @internal An `st_dev` for a new file system. */
  allocateDevice(): number {
    return deviceNumber(0, this.nextMinor++);
  }

  /** @internal A number that tells one rename from the next. */
  countMove(): number {
    return ++this.moves;
  }

  /** @internal */
  now(): Timespec {
    return toTimespec(this.kernel.clock.realtime());
  }

  /** @internal Call it only where no name is in use without having been retained. */
  trimCache(): void {
    this.tree.trim();
  }

  /** @internal */
  save(): void {
    for (const pending of this.unsaved) pending.save();
  }

  /** @internal Whether changes were lost unbeknown to the guest, since this was last asked. */
  takeLoss(): boolean {
    const hasLoss = this.lost.size > 0;
    this.lost.clear();
    return hasLoss;
  }

  private createPseudoMount(kind: PseudoKind): Mount {
    const { type, magic } = PSEUDO_FILE_SYSTEMS[kind];
    const attributes = initialAttributes({ mode: FileType.directory, uid: 0, gid: 0 }, this.now());
    const fileSystem = { type, root: new Inode(this.allocateDevice(), 0, attributes), usage: () => ({ magic }) };
    const mount = { id: 0, fileSystem, readOnly: false };
    this.pseudoMounts.set(kind, mount);
    return mount;
  }
}
