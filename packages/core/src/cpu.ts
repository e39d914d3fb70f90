import { type Token, token } from './machine/token.js';
import type { AddressSpace } from './memory/address-space.js';
import type { MemoryFault } from './memory/guest-memory.js';

/** The registers of one thread. */
export interface CpuThread {
  /** The address of the next instruction. */
  pc: number;
}

/** Why {@link Cpu.run} returned. */
export type CpuExit =
  /** The budget is used up; the thread can go on. */
  | { readonly kind: 'budget' }
  /** A hook asked to stop; the thread can go on. */
  | { readonly kind: 'hook' }
  /** The thread asked for a system call, and stands after the instruction that did. */
  | { readonly kind: 'syscall'; readonly number: number; readonly instructionLength: number }
  /** The instruction at `address` could not reach memory, and changed nothing. */
  | { readonly kind: 'memory-fault'; readonly address: number; readonly fault: MemoryFault }
  /** The instruction at `address` raised the exception that the architecture numbers `code`. */
  | { readonly kind: 'exception'; readonly address: number; readonly code: number };

export interface Cpu<Thread extends CpuThread = CpuThread> {
  readonly architecture: string;
  createThread(): Thread;
  /** Runs `thread` in `space` for roughly `budget` instructions, or until it needs attention. */
  run(thread: Thread, space: AddressSpace, budget: number): CpuExit;
}

export const CPU: Token<Cpu> = token('core.cpu');
