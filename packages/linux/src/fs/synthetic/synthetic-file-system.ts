import type { Disposable } from '@emu390/core';
import type { Task } from '../../process/task.js';
import type { FileSystem, FileSystemUsage } from '../../vfs/file-system.js';
import type { Inode } from '../../vfs/inode.js';
import type { Vfs } from '../../vfs/vfs.js';
import { blamingPlugin } from './blame.js';
import type { SyntheticDirectory, SyntheticNode } from './nodes.js';
import { SyntheticInode } from './synthetic-inode.js';

/** /proc or /sys. Entries may come and go while the machine runs. */
export interface SyntheticTree {
  /**
   * Adds a node at a relative path. The directories on the way exist for as long as anything is in them.
   * Directories added at one path are merged, and the empty path merges one with the root.
   * Of two files or links at one path, the later is seen.
   */
  add(path: string, node: SyntheticNode): Disposable;
}

/** One step of the paths given to {@link SyntheticTree.add}. */
class Branch implements SyntheticDirectory {
  readonly type = 'directory';
  readonly nodes: SyntheticNode[] = [];
  readonly branches = new Map<string, Branch>();

  get isEmpty(): boolean {
    return this.nodes.length === 0 && this.branches.size === 0;
  }

  list(reader: Task): Iterable<string> {
    const merged = this.nodes.flatMap((node) => (node.type === 'directory' ? [...node.list(reader)] : []));
    return new Set([...this.branches.keys(), ...merged]);
  }

  lookup(name: string, reader: Task): SyntheticNode | undefined {
    const branch = this.branches.get(name);
    if (branch) return branch.nodes.findLast((node) => node.type !== 'directory') ?? branch;
    for (const node of this.nodes) {
      const found = node.type === 'directory' && node.lookup(name, reader);
      if (found) return found;
    }
    return undefined;
  }

  /** @returns What removes it. */
  add([name, ...rest]: readonly string[], node: SyntheticNode): () => void {
    if (name === undefined) {
      this.nodes.push(node);
      return (): void => void this.nodes.splice(this.nodes.lastIndexOf(node), 1);
    }
    const branch = this.branches.get(name) ?? new Branch();
    this.branches.set(name, branch);
    const remove = branch.add(rest, node);
    return (): void => {
      remove();
      if (branch.isEmpty) this.branches.delete(name);
    };
  }
}

export class SyntheticFileSystem implements FileSystem, SyntheticTree {
  readonly root: Inode;
  private readonly trunk = new Branch();

  /** @param rootNode By default a directory of what is given to {@link add}. */
  constructor(
    private readonly vfs: Vfs,
    readonly type: string,
    private readonly magic: number,
    rootNode?: SyntheticNode,
  ) {
    this.root = new SyntheticInode({ device: vfs.allocateDevice(), time: vfs.now() }, '', rootNode ?? this.trunk);
  }

  usage(): FileSystemUsage {
    return { magic: this.magic };
  }

  add(path: string, node: SyntheticNode): Disposable {
    const steps = path.split('/').filter((name) => name !== '');
    let remove: (() => void) | undefined = this.trunk.add(steps, blamingPlugin(this.vfs.kernel.claims, path, node));
    return {
      dispose(): void {
        remove?.();
        remove = undefined;
      },
    };
  }
}
