import { memoryStore, overlayStore } from '@emu390/dev-sd';
import fc from 'fast-check';
import { describe, expect, it, vi } from 'vitest';
import { outcomeOf } from './support.js';

const SIZE = 300_000;
const step = fc.record({
  discards: fc.boolean(),
  position: fc.nat(SIZE - 1),
  length: fc.oneof(fc.integer({ min: 1, max: 9 }), fc.integer({ min: 1, max: 150_000 })),
  byte: fc.nat(3),
});

function contentsOf(store, position = 0, length = store.size) {
  const bytes = Buffer.alloc(length, 0xee);
  store.read(bytes, position);
  return bytes;
}

describe.each([
  ['a memory store', (base) => base, false],
  ['an overlay', overlayStore, true],
])('%s', (_, wrap, keepsBase) => {
  it('holds what a plain array would after any writes and discards', () => {
    const original = Uint8Array.from({ length: SIZE }, (_, index) => index % 251);
    const property = fc.property(fc.array(step, { maxLength: 20 }), (steps) => {
      const model = Buffer.from(original);
      const base = memoryStore(original);
      const store = wrap(base);
      for (const { discards, position, length: wanted, byte } of steps) {
        const length = Math.min(wanted, SIZE - position);
        if (discards) store.discard(position, length);
        else store.write(Buffer.alloc(length, byte), position);
        model.fill(discards ? 0 : byte, position, position + length);
        const [start, span] = [position >> 1, length];
        expect(contentsOf(store, start, span).equals(model.subarray(start, start + span))).toBe(true);
      }
      expect(contentsOf(store).equals(model)).toBe(true);
      expect(contentsOf(base).equals(keepsBase ? original : model)).toBe(true);
    });
    fc.assert(property, { seed: 390, numRuns: 60 });
  });
});

describe('a memory store', () => {
  it('counts only what is not zero against its limit, and gets discarded space back', () => {
    const store = memoryStore(2 ** 42, { limit: 65536 });
    store.write(new Uint8Array(1 << 20), 0);
    store.write(Uint8Array.of(1), 2 ** 42 - 1);
    expect(outcomeOf(() => store.write(Uint8Array.of(1), 0))).toBe('ENOSPC');
    store.discard(0, 2 ** 42);
    expect(outcomeOf(() => store.write(Uint8Array.of(1), 0))).toBe('ok');
  });

  it.each([-1, 0.5, Number.NaN])('refuses a size of %d', (size) => {
    expect(() => memoryStore(size)).toThrow(RangeError);
  });
});

describe('an overlay', () => {
  it('is writable over a read-only base, and closes both stores', () => {
    const [base, changes] = [true, false].map((readOnly) => ({ size: 512, readOnly, close: vi.fn() }));
    const store = overlayStore(base, changes);
    expect(store.readOnly).toBeUndefined();
    store.close();
    expect([base.close.mock.calls.length, changes.close.mock.calls.length]).toEqual([1, 1]);
  });
});
