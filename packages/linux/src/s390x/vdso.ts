import { PAGE_SIZE } from '@emu390/core';
import type { Kernel } from '../kernel.js';
import { type Backing, Protection } from '../memory/mapping.js';
import type { ProcessMemory } from '../memory/process-memory.js';
import { SharedMemory } from '../memory/shared-memory.js';
import { Layout } from './address-layout.js';
import { TRAMPOLINE_CODE } from './signal-frame.js';

/** The page of code that the kernel puts in every process. */
export class Vdso {
  private backing: Backing | undefined;

  constructor(private readonly kernel: Kernel) {}

  mapInto(memory: ProcessMemory): void {
    this.backing ??= this.build();
    const start = Layout.trampolines;
    memory.map({
      start,
      end: start + PAGE_SIZE,
      protection: Protection.PROT_READ | Protection.PROT_EXEC,
      backing: this.backing,
    });
  }

  private build(): Backing {
    const { physical } = this.kernel;
    const page = new SharedMemory(physical, 1, { name: '[vdso]', device: 0, inode: 0 });
    physical.write(page.frame(0), 0, TRAMPOLINE_CODE);
    page.pin();
    return page;
  }
}
