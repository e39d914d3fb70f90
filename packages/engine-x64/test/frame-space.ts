import { AddressSpace, MemoryFault, NO_FRAME, PAGE_SIZE } from '@emu390/core';
import { onTestFinished } from 'vitest';
import { bareCpu } from '../../cpu-s390x/test/support/bare-cpu.js';

const ANY_ACCESS = ['read', 'write', 'execute'];

/** An address space in which a test puts any frame at any page. Each page holds a reference, for good. */
export class FrameSpace extends AddressSpace {
  pages = new Map();

  place(address, given = undefined, allowed = ANY_ACCESS) {
    const frame = given ?? this.physical.allocate();
    if (given) this.physical.retain(given);
    this.pages.set(address / PAGE_SIZE, { frame, allowed });
    this.invalidate(address, PAGE_SIZE);
    return frame;
  }

  remove(address) {
    this.pages.delete(address / PAGE_SIZE);
    this.invalidate(address, PAGE_SIZE);
  }

  peek(address, access) {
    const page = this.pages.get(Math.floor(address / PAGE_SIZE));
    return page?.allowed.includes(access) ? page.frame : NO_FRAME;
  }

  translate(address, access) {
    const frame = this.peek(address, access);
    if (frame !== NO_FRAME) return frame;
    throw new MemoryFault(address, access, this.pages.has(Math.floor(address / PAGE_SIZE)) ? 'protection' : 'unmapped');
  }
}

/** A bare CPU that lasts for one test. `runAt` runs its thread in any space, to the first exit that is not a pause. */
export function cpuForTest(options) {
  const bare = bareCpu(options);
  onTestFinished(() => bare.machine.dispose());
  function runAt(space, address) {
    bare.registers.pc = address;
    for (let slices = 0; slices < 10_000; slices++) {
      const exit = bare.cpu.run(bare.registers, space, 100_000);
      if (exit.kind !== 'budget') return exit;
    }
    throw new Error('the code does not end');
  }
  const { physical } = bare.memory;
  return { ...bare, physical, runAt, newSpace: () => new FrameSpace(physical) };
}
