import { Errno, fail, isSystemError } from '@emu390/core';
import type { ByteString } from '../../abi/byte-string.js';
import type { MemoryCharge } from '../../memory/kernel-memory.js';
import { type ExtendedAttributes, Inode, initialAttributes, type NewInode } from '../../vfs/inode.js';
import type { Tmpfs } from './tmpfs.js';

/** About what an inode, or one of its names or extended attributes, takes on the host's heap. */
const RECORD_BYTES = 768;

/** An inode in memory. On its own it serves for symbolic links, FIFOs, sockets and device nodes. */
export class TmpInode extends Inode {
  /** Whether link(2) may name it although it has no name now. */
  isLinkable = false;
  private readonly target: ByteString | undefined;
  private extended: Map<ByteString, Uint8Array> | undefined;
  private charge: MemoryCharge | undefined;
  private chargedBytes = 0;

  /** It starts with no name. */
  constructor(
    protected readonly home: Tmpfs,
    request: NewInode,
  ) {
    super(home.device, home.allocateNumber(), initialAttributes(request, home.vfs.now()));
    this.target = request.target;
    this.attributes.size = request.target?.length ?? 0;
    this.attributes.links = 0;
  }

  override readLink(): ByteString {
    return this.target ?? fail(Errno.EINVAL);
  }

  override extendedAttributes(): ExtendedAttributes {
    this.extended ??= new Map();
    const values = this.extended;
    const sizeOf = (value: Uint8Array | undefined): number => (value ? RECORD_BYTES + value.length : 0);
    return {
      names: (): ByteString[] => [...values.keys()],
      get: (name: ByteString): Uint8Array | undefined => values.get(name),
      set: (name: ByteString, value: Uint8Array | undefined): void => {
        this.account(sizeOf(value) - sizeOf(values.get(name)));
        if (value) values.set(name, value);
        else values.delete(name);
        this.attributes.changed = this.home.vfs.now();
      },
    };
  }

  /** Fails with ENOSPC. */
  gainName(): void {
    this.account(RECORD_BYTES + (this.target?.length ?? 0));
    this.isLinkable = false;
    this.attributes.links += this.isDirectory ? 2 : 1;
    this.attributes.changed = this.home.vfs.now();
  }

  loseName(): void {
    this.account(-RECORD_BYTES - (this.target?.length ?? 0));
    this.attributes.links = this.isDirectory ? 0 : this.attributes.links - 1;
    this.attributes.changed = this.home.vfs.now();
    if (!this.isInUse) this.unused();
  }

  /** Records a change of its content. */
  touch(): void {
    this.attributes.modified = this.attributes.changed = this.home.vfs.now();
  }

  protected override unused(): void {
    if (this.attributes.links === 0) this.destroy();
  }

  protected destroy(): void {
    this.extended = undefined;
    this.account(-this.chargedBytes);
  }

  private account(change: number): void {
    if (change > 0 && this.home.freePages === 0) fail(Errno.ENOSPC);
    this.charge ??= this.home.vfs.kernel.memory.charge(0);
    const { charge } = this;
    orNoSpace(() => charge.resize(this.chargedBytes + change));
    this.chargedBytes += change;
  }
}

/** To a file system, a machine without memory is a full disk. */
export function orNoSpace(allocate: () => void): void {
  try {
    allocate();
  } catch (error) {
    if (isSystemError(error, Errno.ENOMEM)) fail(Errno.ENOSPC);
    throw error;
  }
}
