import type { AddressSpace, Clock, CpuExit, PhysicalMemory } from '@emu390/core';
import type { ThreadRunner } from '../execution/back-end.js';
import { Phase, PhaseTimer } from '../execution/phases.js';
import { Supervisor } from '../execution/supervisor.js';
import type { InstructionSet } from '../instruction-set.js';
import { Interruption } from '../program-interruption.js';
import type { CpuStatistics, SymbolLookup } from '../s390x-cpu.js';
import { FIXED_POINT_OVERFLOW_MASK, ThreadLayout } from '../state/layout.js';
import type { Registers } from '../state/registers.js';
import { runtimeModule } from './image.js';
import { Handlers } from './interpreter/handlers.js';
import type { JitContext } from './jit/context.js';
import { Jit } from './jit/jit.js';
import { CodePages } from './runtime/code-pages.js';
import { Area, Control, LEAVE, Outcome, Slot } from './runtime/layout.js';
import type { Host } from './runtime/signatures.js';
import { SlowAccess } from './runtime/slow-access.js';
import { Spaces } from './runtime/spaces.js';
import { Tlb } from './runtime/tlb.js';

export interface EngineOptions extends Pick<JitContext, 'hotCount' | 'warmUp' | 'host'> {
  readonly statistics: boolean;
}

interface RuntimeExports extends WebAssembly.ModuleImports {
  enter(onlyOne: number): void;
  settleCondition(): number;
}

const TWO_TO_32 = 2 ** 32;

/** Runs threads: it joins the WebAssembly runtime to the TypeScript that serves it. */
export class WasmRunner implements ThreadRunner {
  readonly supervisor: Supervisor;
  private readonly timer: PhaseTimer;
  private readonly tlb: Tlb;
  readonly jit: Jit;
  private readonly live: Registers;
  private readonly spaces: Spaces;
  private readonly codePages: CodePages;
  private readonly slowAccess: SlowAccess;
  private readonly handlers: Handlers;
  private readonly runtime: RuntimeExports;

  constructor(
    private readonly physical: PhysicalMemory,
    instructions: InstructionSet,
    clock: Clock,
    { statistics, ...policy }: EngineOptions,
  ) {
    const leave = (): void => physical.view.setInt32(Control.budget, LEAVE, true);
    this.timer = new PhaseTimer(statistics);
    const forgetSpaces = (): void => this.forgetSpaces();
    this.supervisor = new Supervisor(physical, instructions, clock, { storage: physical, forgetSpaces, leave });
    const { hooks, live } = this.supervisor;
    this.live = live;
    this.tlb = new Tlb(physical);
    this.spaces = new Spaces(physical, this.tlb, leave);
    this.codePages = new CodePages(physical);
    this.slowAccess = new SlowAccess(physical, this.tlb, hooks);
    this.handlers = new Handlers(physical, instructions);
    const { timer, tlb, spaces, codePages } = this;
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
    physical.view.setInt32(Control.timesPhases, +statistics, true);
    const memory = physical.wasm;
    const env = { ...this.hostCalls(), memory, handlers: this.handlers.table, regions: this.jit.table };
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
    const { physical, supervisor } = this;
    supervisor.begin(thread, space);
    this.spaces.activate(space);
    this.jit.compiler.collect();
    physical.view.setInt32(Control.budget, Math.max(Math.min(budget, -LEAVE) - 1, 0), true);
    physical.view.setInt32(Control.syscallLength, 0, true);
    physical.view.setInt32(Control.spaceBit, this.spaces.bit, true);
    // Only the handlers raise fixed-point overflows.
    physical.view.setInt32(Control.stepsOnly, this.live.programMask & FIXED_POINT_OVERFLOW_MASK, true);
    this.timer.enter(Phase.interpreter);
    try {
      do this.runtime.enter(+onlyOne);
      while (!onlyOne && this.word(Control.budget) >= 0);
      return this.orderlyExit();
    } catch (error) {
      return supervisor.exitFor(error);
    } finally {
      if (this.word(Control.hasDirtyCopy)) this.slowAccess.writeBack();
      if (this.word(ThreadLayout.conditionKind)) this.runtime.settleCondition();
      supervisor.end();
      this.timer.enter(Phase.outside);
    }
  }

  statistics(): CpuStatistics {
    return {
      interpretedInstructions: this.doubleword(Control.interpretedInstructions),
      compiledInstructions: this.doubleword(Control.compiledInstructions),
      pages: 0,
      ...this.jit.compiler.totals,
      tlbMisses: this.tlb.misses,
      milliseconds: this.timer.milliseconds(),
    };
  }

  nameCodeWith(lookup: SymbolLookup): void {
    this.jit.symbols = lookup;
  }

  /** A doubleword of the CPU's area. */
  private doubleword(address: number): number {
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
    return this.supervisor.pause();
  }

  private forgetSpaces(): void {
    this.tlb.flush();
    this.spaces.revokeAll();
  }

  private fillCodeTlb(address: number): boolean {
    if (this.supervisor.hooks.hasCodeOn(address)) return false;
    const frame = this.spaces.current.translate(address, 'execute');
    let page = this.codePages.find(address, frame);
    if (!page && this.codePages.isFull) this.jit.flush();
    page ??= this.codePages.add(address, frame);
    this.tlb.fillCode(address, frame, page.slots);
    return true;
  }

  private fetchSlowly(isExecuteTarget: number): number {
    if (this.word(Control.argument) & 1) this.supervisor.raise(Interruption.specification);
    const address = this.doubleword(Control.argument);
    if (!this.fillCodeTlb(address) && !isExecuteTarget && this.isDivertedAt(address)) return 1;
    const bits = this.supervisor.fetch(address);
    this.physical.view.setUint32(Control.argument, (bits % 2 ** 16) << 16, true);
    this.physical.view.setUint32(Control.argument + 4, bits / 2 ** 16, true);
    return 0;
  }

  private isDivertedAt(address: number): boolean {
    if (!this.supervisor.isDivertedAt(address)) return false;
    this.physical.view.setInt32(Control.budget, this.word(Control.budget) - 1, true);
    return true;
  }

  private runHelper(length: number): number {
    const previous = this.timer.enter(Phase.helpers);
    const location = this.doubleword(Control.secondArgument);
    const hasBranched = this.supervisor.runHelper(this.passedInstruction(), location, length);
    this.timer.enter(previous);
    return hasBranched ? Outcome.jump : Outcome.next;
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
      raiseInterruption: (code) => this.supervisor.raise(code),
      runHelper: (length) => this.runHelper(length),
      findHandler: (slot) =>
        this.handlers.find(this.passedInstruction(), slot, this.runtime) ||
        this.supervisor.reject(this.passedInstruction()),
      fetchSlowly: (isExecuteTarget) => this.fetchSlowly(isExecuteTarget),
      fillCodeTlb: () => +((this.word(ThreadLayout.pc) & 1) === 0 && this.fillCodeTlb(this.live.pc)),
      compileHotCode: () => +jit.compileHotCode(this.live.pc),
      validateRegion: (region) => jit.validate(region),
      reconsiderRegion: (region) => jit.reconsider(region),
      recordJump: () => jit.recordJump(this.doubleword(Control.argument), this.live.pc),
      cacheCall: (tag) => jit.cacheCall(tag, this.live.pc),
      enterPhase: (phase) => void timer.enter(phase),
    };
  }
}
