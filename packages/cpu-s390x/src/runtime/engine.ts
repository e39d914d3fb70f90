import {
  type AddressSpace,
  type Clock,
  type CpuExit,
  isMemoryFault,
  PAGE_SIZE,
  type PhysicalMemory,
} from '@emu390/core';
import { fetchInstruction, lengthOfInstruction } from '../definition/encoding.js';
import type { InstructionSet } from '../instruction-set.js';
import { Handlers } from '../interpreter/handlers.js';
import { HelperCalls } from '../interpreter/helper-calls.js';
import type { JitContext } from '../jit/context.js';
import { Jit } from '../jit/jit.js';
import { Interruption, type InterruptionCode, ProgramInterruption } from '../program-interruption.js';
import { FIXED_POINT_OVERFLOW_MASK, ThreadLayout } from '../state/layout.js';
import { Registers } from '../state/registers.js';
import { CodePages } from './code-pages.js';
import { Hooks } from './hooks.js';
import { runtimeModule } from './image.js';
import { Area, Control, LEAVE, Slot } from './layout.js';
import { Phase, PhaseTimer } from './phases.js';
import type { Host } from './signatures.js';
import { SlowAccess } from './slow-access.js';
import { Spaces } from './spaces.js';
import { Tlb } from './tlb.js';

export interface EngineOptions extends Pick<JitContext, 'hotCount' | 'pagePatience' | 'warmUp' | 'host'> {
  readonly statistics: boolean;
}

interface RuntimeExports extends WebAssembly.ModuleImports {
  enter(onlyOne: number): void;
  settleCondition(): number;
}

const TWO_TO_32 = 2 ** 32;
const BUDGET_EXIT: CpuExit = { kind: 'budget' };
const HOOK_EXIT: CpuExit = { kind: 'hook' };

/** Runs threads: it joins the WebAssembly runtime to the TypeScript that serves it. */
export class Engine {
  readonly timer: PhaseTimer;
  readonly tlb: Tlb;
  readonly hooks: Hooks;
  readonly jit: Jit;
  private readonly live: Registers;
  private readonly spaces: Spaces;
  private readonly codePages: CodePages;
  private readonly slowAccess: SlowAccess;
  private readonly handlers: Handlers;
  private readonly helpers: HelperCalls;
  private readonly runtime: RuntimeExports;
  /** Where an address hook stopped each thread, so that it can go on from there. */
  private readonly stops = new WeakMap<Registers, number>();
  private thread: Registers | undefined;
  /** The running thread's stop. It lasts for one run, since the hook may be gone by now and come back later. */
  private resumesAt: number | undefined;

  constructor(
    private readonly physical: PhysicalMemory,
    instructions: InstructionSet,
    clock: Clock,
    { statistics, ...policy }: EngineOptions,
  ) {
    const leave = (): void => physical.view.setInt32(Control.budget, LEAVE, true);
    this.timer = new PhaseTimer(statistics);
    this.live = new Registers(physical);
    this.tlb = new Tlb(physical);
    this.spaces = new Spaces(physical, this.tlb, leave);
    this.codePages = new CodePages(physical);
    this.hooks = new Hooks(this.live, () => this.forgetSpaces(), leave);
    this.slowAccess = new SlowAccess(physical, this.tlb, this.hooks);
    this.handlers = new Handlers(physical, instructions);
    this.helpers = new HelperCalls(physical, instructions, clock, () => this.hooks.observe(this.spaces.current));
    const { timer, tlb, spaces, codePages, hooks } = this;
    const services = (): WebAssembly.ModuleImports => this.runtime;
    this.jit = new Jit({
      physical,
      instructions,
      timer,
      tlb,
      spaces,
      codePages,
      hooks,
      leave,
      services,
      ...policy,
    });

    physical.view.setInt32(Control.hotCount, policy.hotCount ?? Slot.largestHotCount, true);
    physical.view.setInt32(Control.pagePatience, policy.pagePatience ?? -1, true);
    physical.view.setInt32(Control.timesPhases, +statistics, true);
    const memory = physical.wasm;
    const env = { ...this.hostCalls(), memory, handlers: this.handlers.table, ...this.jit.tables };
    this.runtime = {
      ...new WebAssembly.Instance(runtimeModule(), { env }).exports,
      memory,
    } as unknown as RuntimeExports;
    instructions.changed.subscribe(() => {
      this.handlers.forget();
      this.jit.flush();
    });
  }

  run(thread: Registers, space: AddressSpace, budget: number, onlyOne: boolean): CpuExit {
    if (this.thread) throw new Error('the CPU is already running a thread');
    if (space.physical !== this.physical) throw new Error('the address space belongs to another machine');
    const { physical } = this;
    this.thread = thread;
    this.resumesAt = this.stops.get(thread);
    if (this.resumesAt !== undefined) this.stops.delete(thread);
    this.spaces.activate(space);
    this.jit.compiler.collect();
    physical.bytes.set(thread.storage.bytes);
    physical.view.setInt32(Control.budget, Math.max(Math.min(budget, -LEAVE) - 1, 0), true);
    physical.view.setInt32(Control.syscallLength, 0, true);
    physical.view.setInt32(Control.spaceBit, this.spaces.bit, true);
    // Only the handlers raise fixed-point overflows.
    physical.view.setInt32(Control.stepsOnly, this.live.programMask & FIXED_POINT_OVERFLOW_MASK, true);
    this.hooks.wantsStop = false;
    this.timer.enter(Phase.interpreter);
    try {
      do this.runtime.enter(+onlyOne);
      while (!onlyOne && this.word(Control.budget) >= 0);
      return this.orderlyExit();
    } catch (error) {
      return this.exitFor(error);
    } finally {
      if (this.word(Control.hasDirtyCopy)) this.slowAccess.writeBack();
      if (this.word(ThreadLayout.conditionKind)) this.runtime.settleCondition();
      thread.storage.bytes.set(physical.bytes.subarray(0, ThreadLayout.size));
      this.thread = undefined;
      this.timer.enter(Phase.outside);
    }
  }

  /** A doubleword of the CPU's area. */
  doubleword(address: number): number {
    return (this.word(address + 4) >>> 0) * TWO_TO_32 + (this.word(address) >>> 0);
  }

  private word(address: number): number {
    return this.physical.view.getInt32(address, true);
  }

  /** The instruction that came with a call from the runtime, as 48 bits. */
  private passedInstruction(): number {
    return (this.word(Control.argument + 4) >>> 0) * 2 ** 16 + (this.word(Control.argument) >>> 16);
  }

  private orderlyExit(): CpuExit {
    const instructionLength = this.word(Control.syscallLength);
    if (instructionLength) return { kind: 'syscall', number: this.word(Control.syscallNumber), instructionLength };
    return this.hooks.wantsStop ? HOOK_EXIT : BUDGET_EXIT;
  }

  private exitFor(error: unknown): CpuExit {
    const address = this.live.pc;
    if (isMemoryFault(error)) return { kind: 'memory-fault', address, fault: error };
    if (!(error instanceof ProgramInterruption)) throw error;
    if ((this.word(ThreadLayout.pc) & 1) === 0) this.live.pc = address + lengthOfInstruction(this.fetch(address));
    return { kind: 'exception', address, code: error.code };
  }

  private forgetSpaces(): void {
    this.tlb.flush();
    this.spaces.revokeAll();
  }

  private fetch(address: number): number {
    const readU16 = (at: number): number => {
      const frame = this.spaces.current.translate(at, 'execute');
      return this.physical.view.getUint16((frame + 1) * PAGE_SIZE - (at % PAGE_SIZE) - 2, true);
    };
    return fetchInstruction({ readU16 }, address);
  }

  private fillCodeTlb(address: number): boolean {
    if (this.hooks.hasCodeOn(address)) return false;
    const frame = this.spaces.current.translate(address, 'execute');
    let page = this.codePages.find(address, frame);
    if (!page && this.codePages.isFull) this.jit.flush();
    page ??= this.codePages.add(address, frame);
    this.tlb.fillCode(address, frame, page.slots);
    return true;
  }

  private fetchSlowly(isExecuteTarget: number): number {
    if (this.word(Control.argument) & 1) throw new ProgramInterruption(Interruption.specification);
    const address = this.doubleword(Control.argument);
    if (!this.fillCodeTlb(address) && !isExecuteTarget && this.isDivertedAt(address)) return 1;
    const bits = this.fetch(address);
    this.physical.view.setUint32(Control.argument, (bits % 2 ** 16) << 16, true);
    this.physical.view.setUint32(Control.argument + 4, bits / 2 ** 16, true);
    return 0;
  }

  private isDivertedAt(address: number): boolean {
    const thread = this.thread as Registers;
    const isResuming = this.resumesAt === address;
    this.resumesAt = undefined;
    if (isResuming) return false;
    this.hooks.reportInstruction(address);
    if (this.hooks.wantsStop) this.stops.set(thread, address);
    else if (this.live.pc !== address) this.physical.view.setInt32(Control.budget, this.word(Control.budget) - 1, true);
    return this.hooks.wantsStop || this.live.pc !== address;
  }

  private runHelper(length: number): number {
    const previous = this.timer.enter(Phase.helpers);
    const { programMask } = this.live;
    const outcome = this.helpers.run(this.passedInstruction(), this.doubleword(Control.secondArgument), length);
    if (this.live.programMask !== programMask) this.physical.view.setInt32(Control.budget, LEAVE, true);
    this.timer.enter(previous);
    return outcome;
  }

  private hostCalls(): Host {
    const { timer, spaces, slowAccess, jit } = this;
    const missing =
      <Result>(method: (...args: Parameters<SlowAccess['probe']>) => Result) =>
      (length: number, table: number): Result => {
        const previous = timer.enter(Phase.tlbMisses);
        jit.excuseBail();
        const access = table === Area.writeTlb ? 'write' : 'read';
        const result = method.call(slowAccess, spaces.current, this.doubleword(Control.argument), length, access);
        timer.enter(previous);
        return result;
      };
    return {
      reachSlowly: missing(slowAccess.reach),
      probeSlowly: missing(slowAccess.probe),
      writeBackCopies: () => slowAccess.writeBack(),
      raiseInterruption: (code) => this.helpers.raise(code as InterruptionCode),
      runHelper: (length) => this.runHelper(length),
      findHandler: (slot) => this.handlers.find(this.passedInstruction(), slot, this.runtime),
      fetchSlowly: (isExecuteTarget) => this.fetchSlowly(isExecuteTarget),
      fillCodeTlb: () => +((this.word(ThreadLayout.pc) & 1) === 0 && this.fillCodeTlb(this.live.pc)),
      compileHotCode: () => +jit.compileHotCode(this.live.pc),
      compileWarmPage: () => +jit.compileWarmPage(this.live.pc),
      validateRegion: (region) => jit.validate(region),
      reconsiderRegion: (region) => jit.reconsider(region),
      recordJump: () => jit.recordJump(this.doubleword(Control.argument), this.live.pc),
      cacheCall: (tag) => jit.cacheCall(tag, this.live.pc),
      enterPhase: (phase) => void timer.enter(phase),
    };
  }
}
