import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { NO_FRAME, PAGE_SIZE, PhysicalMemory } from './physical-memory.js';
import { PlainAddressSpace } from './plain-address-space.js';

const SEEDED = { seed: 390, numRuns: 200 };
const HIGH_ADDRESS = 2 ** 47;

describe('physical memory', () => {
  it('stores a frame mirrored, so that a little-endian load gives the big-endian value', () => {
    const memory = new PhysicalMemory();
    const frame = memory.allocate();
    memory.write(frame, 8, Uint8Array.of(1, 2, 3, 4));
    expect(memory.view.getUint32((frame + 1) * PAGE_SIZE - 8 - 4, true)).toBe(0x01020304);
  });

  it('never gives out a frame twice, and gives each one zeroed', () => {
    const steps = fc.array(fc.tuple(fc.integer({ min: 1, max: 16 }), fc.nat(20)), { maxLength: 60 });
    const memory = new PhysicalMemory();
    const property = fc.property(steps, (list) => {
      const held = [];
      for (const [count, releases] of list) {
        const highest = memory.allocate(count);
        for (let frame = highest; frame > highest - count; frame--) {
          if (held.includes(frame) || memory.bytes[frame * PAGE_SIZE] !== 0) return false;
          memory.fill(frame, 0, PAGE_SIZE, 0xff);
          held.push(frame);
        }
        for (const frame of held.splice(releases % 5, releases)) memory.release(frame);
      }
      for (const frame of held) memory.release(frame);
      return memory.freeFrames === memory.totalFrames;
    });
    fc.assert(property, SEEDED);
  });

  it('asks caches for frames at its limit, and then refuses', () => {
    const memory = new PhysicalMemory(2 * PAGE_SIZE);
    const cached = [memory.allocate()];
    memory.runningOut.subscribe(() => cached.length && memory.release(cached.pop()));
    expect([memory.allocate(), memory.allocate()]).not.toContain(NO_FRAME);
    expect(memory.allocate()).toBe(NO_FRAME);
  });

  it('keeps its contents when it grows', () => {
    const memory = new PhysicalMemory();
    const [frame, size, read] = [memory.allocate(), memory.bytes.length, new Uint8Array(2)];
    memory.write(frame, 0, Uint8Array.of(7, 9));
    while (memory.bytes.length === size) memory.allocate(16);
    memory.read(frame, 0, read);
    expect([...read]).toEqual([7, 9]);
  });

  it('reports the first write to a watched frame, and the end of its last reference', () => {
    const memory = new PhysicalMemory();
    const [frame, events] = [memory.allocate(), []];
    memory.watchedFrameWritten.subscribe(() => events.push('written'));
    memory.watchedFrameFreed.subscribe(() => events.push('freed'));
    memory.watchWrite(frame);
    memory.watchFree(frame);
    memory.retain(frame);
    memory.release(frame);
    memory.fill(frame, 0, 1, 1);
    memory.fill(frame, 0, 1, 2);
    memory.release(frame);
    expect(events).toEqual(['written', 'freed']);
  });
});

describe('a plain address space', () => {
  it('behaves as an array of bytes, whatever the length and alignment', () => {
    const space = new PlainAddressSpace(new PhysicalMemory());
    const model = Buffer.alloc(4 * PAGE_SIZE);
    space.map(HIGH_ADDRESS, model.length);
    const length = fc.oneof(fc.nat(100), fc.nat(2 * PAGE_SIZE));
    const property = fc.property(fc.nat(2 * PAGE_SIZE), length, fc.nat(255), (offset, count, salt) => {
      const bytes = Uint8Array.from({ length: count }, (_, index) => index * 7 + salt);
      space.write(HIGH_ADDRESS + offset, bytes);
      model.set(bytes, offset);
      return (
        model.equals(space.read(HIGH_ADDRESS, model.length)) &&
        model.subarray(offset, offset + count).equals(space.read(HIGH_ADDRESS + offset, count))
      );
    });
    fc.assert(property, SEEDED);
  });

  it('moves and clears more than a run of frames at once, and tells the watcher of each', () => {
    const physical = new PhysicalMemory();
    const space = new PlainAddressSpace(physical);
    const bytes = Buffer.from(Array.from({ length: 40 * PAGE_SIZE }, (_, index) => (index % 251) + 1));
    const written = [];
    space.map(0, 41 * PAGE_SIZE);
    const watched = space.translate(5 * PAGE_SIZE, 'read');
    physical.watchWrite(watched);
    physical.watchedFrameWritten.subscribe((frame) => written.push(frame));
    space.write(7, bytes);
    space.clear(107, 20 * PAGE_SIZE);
    expect(bytes.fill(0, 100, 100 + 20 * PAGE_SIZE).equals(space.read(7, bytes.length))).toBe(true);
    expect(written).toEqual([watched]);
  });

  it('is big-endian, across a page boundary too', () => {
    const space = new PlainAddressSpace(new PhysicalMemory());
    space.map(0, 2 * PAGE_SIZE);
    space.writeU64(PAGE_SIZE - 3, 0x0102030405060708n);
    expect([...space.read(PAGE_SIZE - 3, 8)]).toEqual([1, 2, 3, 4, 5, 6, 7, 8]);
    expect(space.readU32(PAGE_SIZE - 1)).toBe(0x03040506);
  });

  it('faults at the first byte it cannot reach, and says why', () => {
    const space = new PlainAddressSpace(new PhysicalMemory());
    space.map(0, PAGE_SIZE, ['read']);
    expect(() => space.readU32(PAGE_SIZE - 2)).toThrow('cannot read guest address 0x1000: unmapped');
    expect(() => space.writeU8(5, 0)).toThrow('cannot write guest address 0x5: protection');
  });
});
