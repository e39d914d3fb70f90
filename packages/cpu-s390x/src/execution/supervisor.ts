import {
  type AddressSpace,
  type Clock,
  type CpuExit,
  isMemoryFault,
  PAGE_SIZE,
  type PhysicalMemory,
} from '@emu390/core';
import { absentInstruction } from '../absent-instructions.js';
import { fetchInstruction, lengthOfInstruction, opcodeOf } from '../definition/encoding.js';
import type { InstructionSet } from '../instruction-set.js';
import { Interruption, type InterruptionCode, ProgramInterruption } from '../program-interruption.js';
import { Registers } from '../state/registers.js';
import { HelperCalls } from './helper-calls.js';
import { Hooks } from './hooks.js';

const BUDGET_EXIT: CpuExit = { kind: 'budget' };
const HOOK_EXIT: CpuExit = { kind: 'hook' };

/** What a {@link Supervisor} needs of its engine. */
export interface Supervised {
  /** Begins with the running thread's registers, as in `ThreadLayout`. */
  readonly storage: { readonly view: DataView; readonly bytes: Uint8Array };
  /** Drops all that was cached about the address spaces. */
  forgetSpaces(): void;
  /** Makes the engine stop after the present instruction. */
  leave(): void;
}

/** The part of running a thread that is the same in every engine: its registers, hooks, helpers and exceptions. */
export class Supervisor {
  readonly live: Registers;
  readonly hooks: Hooks;
  /** Set while a thread runs, and kept until the next one does. */
  space!: AddressSpace;
  private readonly helpers: HelperCalls;
  /** The thread that ran last. Its registers stay the live ones, so a system call copies none. */
  private thread: Registers | undefined;
  private isRunning = false;
  /** Where an address hook stopped each thread, so that it can go on from there. */
  private readonly stops = new WeakMap<Registers, number>();
  /** The running thread's stop. It lasts for one run, since the hook may be gone by now and come back later. */
  private resumesAt: number | undefined;
  private readonly halfword = new Uint8Array(2);

  /** @internal */
  constructor(
    private readonly physical: PhysicalMemory,
    instructions: InstructionSet,
    clock: Clock,
    private readonly engine: Supervised,
  ) {
    this.live = new Registers(engine.storage);
    this.hooks = new Hooks(this.live, engine.forgetSpaces, engine.leave);
    this.helpers = new HelperCalls(this.live, instructions, clock, () => this.hooks.observe(this.space));
  }

  /** Makes the thread's registers the live ones. */
  begin(thread: Registers, space: AddressSpace): void {
    if (this.isRunning) throw new Error('the CPU is already running a thread');
    if (space.physical !== this.physical) throw new Error('the address space belongs to another machine');
    if (thread.storage !== this.engine.storage) {
      this.releaseThread();
      thread.moveTo(this.engine.storage);
      this.thread = thread;
    }
    this.isRunning = true;
    this.space = space;
    this.resumesAt = this.stops.get(thread);
    if (this.resumesAt !== undefined) this.stops.delete(thread);
    this.hooks.wantsStop = false;
  }

  /** The condition code must be a plain number. */
  end(): void {
    this.isRunning = false;
  }

  /** Gives the last thread its registers back, as an engine must before its storage goes. */
  releaseThread(): void {
    if (this.thread?.storage === this.engine.storage) this.thread.moveTo();
    this.thread = undefined;
  }

  /** @throws MemoryFault */
  fetch(address: number): number {
    const readU16 = (at: number): number => {
      this.physical.read(this.space.translate(at, 'execute'), at % PAGE_SIZE, this.halfword);
      return (this.halfword[0] << 8) | this.halfword[1];
    };
    return fetchInstruction({ readU16 }, address);
  }

  /** Calls the hooks of the instruction at the pc. @returns Whether one moved the pc or stopped the thread. */
  isDivertedAt(address: number): boolean {
    const isResuming = this.resumesAt === address;
    this.resumesAt = undefined;
    if (isResuming) return false;
    this.hooks.reportInstruction(address);
    if (this.hooks.wantsStop) this.stops.set(this.thread as Registers, address);
    return this.hooks.wantsStop || this.live.pc !== address;
  }

  /**
   * `length` is that of the instruction at the pc, which is an EXECUTE if `location` is not the pc.
   * @returns Whether it was a branch. Either way, the pc is at the next instruction.
   */
  runHelper(bits: number, location: number, length: number): boolean {
    const { programMask } = this.live;
    const hasBranched = this.helpers.run(bits, location, length);
    if (this.live.programMask !== programMask) this.engine.leave();
    return hasBranched;
  }

  /** Throws what {@link exitFor} understands. */
  raise(code: number): never {
    throw new ProgramInterruption(code as InterruptionCode);
  }

  /** Like {@link raise}, for an instruction that has no row. */
  reject(bits: number): never {
    this.raise(absentInstruction(opcodeOf(bits))?.interruption ?? Interruption.operation);
  }

  /** The exit of a thread that can go on. */
  pause(): CpuExit {
    return this.hooks.wantsStop ? HOOK_EXIT : BUDGET_EXIT;
  }

  /** The exit for what the instruction at the pc threw. Anything that is not the guest's doing is thrown on. */
  exitFor(error: unknown): CpuExit {
    const { live } = this;
    const address = live.pc;
    if (isMemoryFault(error)) return { kind: 'memory-fault', address, fault: error };
    if (!(error instanceof ProgramInterruption)) throw error;
    if ((live.exactPc & 1n) === 0n) live.pc = address + lengthOfInstruction(this.fetch(address));
    return { kind: 'exception', address, code: error.code };
  }
}
