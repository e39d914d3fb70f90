import { Errno, fail } from '@emu390/core';
import { type ByteString, decodeText, encodeText, toByteString } from '../../abi/byte-string.js';
import type { Timespec } from '../../abi/time.js';
import type { MemoryCharge } from '../../memory/kernel-memory.js';
import type { Task } from '../../process/task.js';
import type { Dentry } from '../../vfs/dentry.js';
import { type DirectoryEntry, Inode, initialAttributes } from '../../vfs/inode.js';
import type { IoBuffer } from '../../vfs/io-buffer.js';
import { FileType } from '../../vfs/mode.js';
import { OpenFile, type OpenRequest } from '../../vfs/open-file.js';
import { opensForWriting } from '../../vfs/open-flags.js';
import type { FileContent, SyntheticFile, SyntheticNode } from './nodes.js';

/** What the inodes of one synthetic file system share. */
interface Home {
  readonly device: number;
  readonly time: Timespec;
}

const TYPES = { file: FileType.regular, link: FileType.link, directory: FileType.directory } as const;

function defaultPermissions(node: SyntheticNode): number {
  if (node.type === 'file') return node.write ? 0o644 : 0o444;
  return node.type === 'link' ? 0o777 : 0o555;
}

const bytesOf = (content: FileContent): Uint8Array =>
  typeof content === 'string' ? new TextEncoder().encode(content) : content;

/** Nodes are made anew at each lookup, so the number is a hash of the path. It stays below 2^53. */
function numberFor(path: ByteString): number {
  let [low, high] = [0x811c9dc5, 0];
  for (let index = 0; index < path.length; index++) {
    low = Math.imul(low ^ path.charCodeAt(index), 0x01000193);
    high = Math.imul(high + (low >>> 15), 0x2c1b3c6d);
  }
  return (high >>> 12) * 2 ** 32 + (low >>> 0);
}

export class SyntheticInode extends Inode {
  constructor(
    private readonly home: Home,
    private readonly path: ByteString,
    readonly node: SyntheticNode,
  ) {
    const mode = TYPES[node.type] | (node.mode ?? defaultPermissions(node));
    super(
      home.device,
      node.inodeNumber ?? numberFor(path),
      initialAttributes({ mode, uid: 0, gid: 0, ...node.owner }, home.time),
    );
    if (node.links) this.attributes.links = node.links;
    if (node.type === 'file' && typeof node.content !== 'function') this.attributes.size = bytesOf(node.content).length;
  }

  /** NaN equals nothing, so no name is ever trusted. */
  override get epoch(): number {
    return Number.NaN;
  }

  override lookup(name: ByteString, task: Task | undefined): Inode | undefined {
    const child = task && this.node.type === 'directory' && this.node.lookup(decodeText(name), task);
    return child ? new SyntheticInode(this.home, `${this.path}/${name}`, child) : undefined;
  }

  override list(task: Task): DirectoryEntry[] {
    const { node, path } = this;
    if (node.type !== 'directory') return super.list(task);
    return [...node.list(task)].flatMap((text) => {
      const [name, child] = [encodeText(text), node.lookup(text, task)];
      return child ? [{ name, type: TYPES[child.type], number: numberFor(`${path}/${name}`) }] : [];
    });
  }

  override create(): Inode {
    return fail(Errno.EACCES);
  }

  override setAttributes(): void {
    fail(Errno.EPERM);
  }

  override readLink(task: Task | undefined): ByteString {
    if (this.node.type !== 'link') return super.readLink(task);
    const { target } = this.node;
    const text = typeof target === 'function' ? target(task ?? fail(Errno.ENOENT)) : target;
    return typeof text === 'string' ? encodeText(text) : toByteString(text);
  }

  override jump(task: Task | undefined): Dentry | undefined {
    return task && this.node.type === 'link' ? this.node.jump?.(task) : undefined;
  }

  override open(request: OpenRequest): OpenFile {
    const { node } = this;
    if (node.type === 'file' && node.open) return node.open(request);
    if (node.type !== 'file' || (opensForWriting(request.flags) && !node.write)) return fail(Errno.EACCES);
    return new SyntheticOpenFile(request, node);
  }
}

class SyntheticOpenFile extends OpenFile {
  private snapshot: Uint8Array | undefined;
  private charge: MemoryCharge | undefined;

  constructor(
    { dentry, flags }: OpenRequest,
    private readonly node: SyntheticFile,
  ) {
    super(dentry, flags);
  }

  override get isSeekable(): boolean {
    return true;
  }

  override read(buffer: IoBuffer, position: number, task: Task): void {
    if (position === 0 || !this.snapshot) this.snapshot = this.takeSnapshot(task);
    buffer.put(this.snapshot.subarray(position));
  }

  override write(buffer: IoBuffer, _position: number, task: Task): void {
    const bytes = buffer.peek().slice();
    this.node.write?.(bytes, task);
    buffer.done += bytes.length;
  }

  /** A shell's `>` opens with O_TRUNC, and Linux lets that pass. */
  override truncate(): void {}

  protected override close(): void {
    this.charge?.dispose();
  }

  private takeSnapshot(task: Task): Uint8Array {
    const { content } = this.node;
    const bytes = bytesOf(typeof content === 'function' ? content(task) : content);
    this.charge ??= task.kernel.memory.charge(0);
    this.charge.resize(bytes.length);
    return bytes;
  }
}
