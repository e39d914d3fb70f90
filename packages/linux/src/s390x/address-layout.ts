import { PAGE_SIZE } from '@emu390/core';

const MIB = 2 ** 20;
const GIB = 2 ** 30;

/**
 * Where things go in a process. Nothing is randomised, so that compiled code serves every process.
 * The CPU's TLB is direct-mapped modulo 1 GiB, and each area starts in a different part of a gibibyte:
 * the program and its heap at the bottom, other mappings downward from 768 MiB, libraries upward from there,
 * and the stack at the top.
 */
export const Layout = {
  /** `vm.mmap_min_addr` */
  lowest: PAGE_SIZE,
  positionIndependentProgram: 0x2aa_0000_0000,
  mappingsTop: 0x3f0_0000_0000 + 768 * MIB,
  librariesStart: 0x3f0_0000_0000 + 768 * MIB,
  librariesEnd: 0x3f0_0000_0000 + 16 * GIB,
  stackTop: 0x3ff_ffff_0000,
  /** The code that signal handlers return to. */
  trampolines: 0x3ff_ffff_e000,
  /** A mapping goes this high only if the program asks for the address. Numbers are exact below it. */
  end: 2 ** 53 - PAGE_SIZE,
} as const;
