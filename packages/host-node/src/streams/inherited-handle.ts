import * as fs from 'node:fs';
import type { HostAccess } from '@emu390/linux';
import { NodeHandle } from '../node-handle.js';

const { O_WRONLY, O_RDWR, O_APPEND } = fs.constants;
const SKIP_SIZE = 2 ** 20;

/** How a descriptor was opened and where it stands. Only Linux tells; elsewhere it is the likeliest case. */
export function inheritedState(
  descriptor: number,
  direction: 'read' | 'write' | 'both',
  { size }: fs.Stats,
): { readonly access: HostAccess; readonly position: number } {
  try {
    const [, position, octalFlags] =
      /^pos:\s*(\d+)\s*flags:\s*(\d+)/.exec(fs.readFileSync(`/proc/self/fdinfo/${descriptor}`, 'latin1')) ?? [];
    const flags = Number.parseInt(octalFlags, 8);
    const access = {
      read: !(flags & O_WRONLY),
      write: (flags & (O_WRONLY | O_RDWR)) !== 0,
      append: (flags & O_APPEND) !== 0,
    };
    if (position !== undefined) return { access, position: Number(position) };
  } catch {
    // Not Linux, or no /proc.
  }
  const write = direction === 'write';
  return { access: { read: !write, write: direction !== 'read', append: false }, position: write ? size : 0 };
}

/**
 * A file whose position is shared with the shell that redirected to it, as in `(emu390 a; emu390 b) > log`.
 * Node cannot seek, so that position is moved by doing the guest's sequential writes without an offset.
 */
export class InheritedHandle extends NodeHandle {
  constructor(
    descriptor: number,
    access: HostAccess,
    private sharedPosition: number,
  ) {
    super(descriptor, access);
  }

  override write(source: Uint8Array, position: number): number {
    if (position !== this.sharedPosition && !this.access.append) return super.write(source, position);
    const count = super.write(source, null);
    this.sharedPosition += count;
    return count;
  }

  /** Leaves the shared position where the guest left its own, so that the next command reads on from there. */
  catchUp(position: number): void {
    if (!this.access.read || position <= this.sharedPosition) return;
    const skipped = Buffer.allocUnsafe(Math.min(position - this.sharedPosition, SKIP_SIZE));
    try {
      for (let count = 1; count > 0 && this.sharedPosition < position; this.sharedPosition += count) {
        count = fs.readSync(
          this.descriptor,
          skipped,
          0,
          Math.min(position - this.sharedPosition, skipped.length),
          null,
        );
      }
    } catch {
      // The guest has finished with the file, so there is nobody to tell.
    }
  }

  /** The guest gets no more than it was given. */
  override reopen(): undefined {
    return undefined;
  }

  /** The descriptor is not ours. */
  override close(): void {}
}
