import { PAGE_SIZE } from '@emu390/core';
import type { Kernel } from '../kernel.js';
import { type Backing, Protection } from '../memory/mapping.js';
import type { ProcessMemory } from '../memory/process-memory.js';
import { SharedMemory } from '../memory/shared-memory.js';
import { Layout } from './address-layout.js';
import { SYSCALL_NUMBERS } from './syscall-numbers.js';

const SVC = 0x0a;
/** Unwinders know a signal frame by these very instructions at its return address. */
const TRAMPOLINE_CODE = Uint8Array.of(SVC, SYSCALL_NUMBERS.sigreturn, SVC, SYSCALL_NUMBERS.rt_sigreturn);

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
