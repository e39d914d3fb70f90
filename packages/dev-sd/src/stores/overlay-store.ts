import type { BlockStore } from '@emu390/core';
import { memoryStore } from './memory-store.js';
import { RangeSet } from './range-set.js';

/**
 * A copy-on-write view of `base`, which is only ever read. Closing the overlay closes both stores.
 * @param changes Where writes go, each at its own position. In memory by default.
 */
export function overlayStore(base: BlockStore, changes: BlockStore = memoryStore(base.size)): BlockStore {
  if (changes.size < base.size) throw new RangeError('the store for changes is smaller than the base');
  const changed = new RangeSet();
  const discard = (position: number, length: number): void => {
    changes.discard?.(position, length);
    changed.add(position, position + length);
  };
  return {
    size: base.size,
    name: base.name,
    identity: base.identity,
    read(target: Uint8Array, position: number): void {
      for (const { start, end, inside } of changed.split(position, position + target.length)) {
        (inside ? changes : base).read(target.subarray(start - position, end - position), start);
      }
    },
    write(source: Uint8Array, position: number): void {
      changes.write(source, position);
      changed.add(position, position + source.length);
    },
    discard: changes.discard && discard,
    close(): void {
      try {
        changes.close?.();
      } finally {
        base.close?.();
      }
    },
  };
}
