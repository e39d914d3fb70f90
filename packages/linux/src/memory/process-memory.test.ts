import { PAGE_SIZE } from '@emu390/core';
import { describe, expect, it } from 'vitest';
import { startGuest } from '../../test/files/guest.js';
import { Limits } from '../process/limits.js';
import { type Backing, type BackingUser, Protection, READ_WRITE } from './mapping.js';
import { ProcessMemory } from './process-memory.js';
import { SharedMemory } from './shared-memory.js';

const MIB = 2 ** 20;
const START = 2 ** 32;

function createSpace(machineBytes?: number) {
  const { kernel } = startGuest([], { memory: machineBytes });
  const memory = new ProcessMemory(kernel, new Limits());
  const invalidated: number[][] = [];
  memory.invalidated.subscribe((address, length) => invalidated.push([address - START, length]));
  return { kernel, memory, takeInvalidated: () => invalidated.splice(0) };
}

describe('invalidation', () => {
  it('happens once for a change, and only if a translation stops being right', () => {
    const { memory, takeInvalidated } = createSpace();
    const end = START + 4 * MIB;
    memory.map({ start: START, end, protection: READ_WRITE });
    memory.check(START, 16 * PAGE_SIZE, 'read');
    memory.check(START, 4 * MIB, 'write');
    expect(takeInvalidated()).toEqual([[0, 16 * PAGE_SIZE]]);
    memory.fork(new Limits());
    memory.fork(new Limits());
    expect(takeInvalidated()).toEqual([[0, 4 * MIB]]);
    memory.change(START, end, { protection: Protection.PROT_READ });
    memory.change(START, end, { protection: READ_WRITE });
    expect(takeInvalidated()).toEqual([[0, 4 * MIB]]);
    memory.unmap(START, end);
    expect(takeInvalidated()).toEqual([[0, 4 * MIB]]);
  });

  it('for a backing that wants to hear of stores again covers what was written, even if it was split since', () => {
    const { kernel, memory, takeInvalidated } = createSpace();
    const pages = new SharedMemory(kernel.physical, 256, { name: '', device: 0, inode: 0 });
    const users: BackingUser[] = [];
    const backing: Backing = Object.assign(Object.create(pages), {
      willWrite() {},
      attach: (user: BackingUser) => users.push(user) && pages.attach(user),
    });
    for (const start of [START, START + 2 * MIB])
      memory.map({ start, end: start + MIB, protection: READ_WRITE, shared: true, backing });
    memory.translate(START, 'write');
    memory.translate(START + 2 * MIB, 'read');
    memory.unmap(START + PAGE_SIZE, START + MIB);
    users[0].protect();
    users[0].protect();
    expect(takeInvalidated()).toEqual([[0, PAGE_SIZE]]);
  });
});

describe('a fork', () => {
  it.each([
    ['copies a small process at once', 16, false],
    ['shares the pages of a larger one', 1024, true],
  ])('%s', (_, pages, shares) => {
    const { memory, takeInvalidated } = createSpace();
    memory.map({ start: START, end: START + pages * PAGE_SIZE, protection: READ_WRITE });
    for (let page = 0; page < pages; page++) memory.writeU32(START + page * PAGE_SIZE, page);
    takeInvalidated();
    const child = memory.fork(new Limits());
    expect(child.translate(START, 'read') === memory.translate(START, 'read')).toBe(shares);
    expect(takeInvalidated().length > 0).toBe(shares);
    memory.writeU32(START + 15 * PAGE_SIZE, 99);
    expect(child.readU32(START + 15 * PAGE_SIZE)).toBe(15);
  });
});

describe('a store to a private mapping', () => {
  it.each([
    ["of a program's data copies the pages around it", true, 0],
    ['of any other file leaves its neighbours showing the file', false, 7],
  ])('%s', (_, isProgramData, neighbour) => {
    const { kernel, memory } = createSpace();
    const backing = new SharedMemory(kernel.physical, 4, { name: '', device: 0, inode: 0 });
    memory.map({ start: START, end: START + 4 * PAGE_SIZE, protection: READ_WRITE, backing, isProgramData });
    memory.writeU8(START, 1);
    kernel.physical.fill(backing.frame(1), 0, 1, 7);
    expect([memory.readU8(START), memory.readU8(START + PAGE_SIZE)]).toEqual([1, neighbour]);
  });
});

describe('a store to fresh memory populates', () => {
  it.each([
    ['64 KiB in a small process', { resident: 200, size: 64, machine: 1024 }, 16],
    ['1 MiB in a large process', { resident: 257, size: 64, machine: 1024 }, 256],
    ["64 KiB of a thread's stack", { resident: 257, size: 8, machine: 1024 }, 16],
    ['one page when memory is scarce', { resident: 257, size: 64, machine: 320 }, 1],
  ])('%s', (_, { resident, size, machine }, expected) => {
    const { memory } = createSpace(machine * MIB);
    memory.map({ start: MIB, end: (1 + resident) * MIB, protection: READ_WRITE });
    memory.check(MIB, resident * MIB, 'write');
    memory.map({ start: START, end: START + size * MIB, protection: READ_WRITE });
    const before = memory.pages.residentPages;
    const address = START + MIB + 40 * PAGE_SIZE;
    memory.translate(address, 'write');
    expect(memory.pages.residentPages - before).toBe(expected);
    const aligned = address - (address % (expected * PAGE_SIZE));
    expect(memory.pages.countResident(aligned / PAGE_SIZE, aligned / PAGE_SIZE + expected, () => true)).toBe(expected);
  });
});
