import type { Disposable, Machine } from '@emu390/core';
import type { CpuStatistics } from '@emu390/cpu-s390x';
import { KERNEL, type Kernel, traceSyscalls } from '@emu390/linux';
import { type ControlBlock, GUARDED_STORAGE, type GuardedStorage, guardedArea } from '@emu390/syscall-gs';
import { type Counters, GUARDED_SECTIONS, type GuardedPicture, KEPT_TRACE_LINES } from '../protocol.js';

/** Watches a machine through its public events, for the pictures. */
export class Probes {
  private readonly kernel: Kernel;
  private readonly guardedStorage: GuardedStorage | undefined;
  private readonly eventCounts: number[] = new Array(GUARDED_SECTIONS).fill(0);
  private latestBlock: ControlBlock | undefined;
  private tracing: Disposable | undefined;
  private lines: string[] = [];
  private start: CpuStatistics;
  private startTime = 0;

  constructor({ resolve, resolveOptional }: Machine) {
    this.kernel = resolve(KERNEL);
    this.start = this.kernel.cpu.statistics();
    this.guardedStorage = resolveOptional(GUARDED_STORAGE);
    this.guardedStorage?.events.subscribe(({ section, controls }) => {
      this.eventCounts[section]++;
      this.latestBlock = controls;
    });
  }

  restart(): void {
    this.eventCounts.fill(0);
    this.latestBlock = undefined;
    this.lines = [];
    this.start = this.kernel.cpu.statistics();
    this.startTime = performance.now();
  }

  setTracing(isOn: boolean): void {
    this.tracing?.dispose();
    const keep = (line: string): void => {
      if (this.lines.push(line) >= 2 * KEPT_TRACE_LINES) this.lines.splice(0, KEPT_TRACE_LINES);
    };
    this.tracing = isOn ? traceSyscalls(this.kernel, keep) : undefined;
  }

  takeTrace(): string[] {
    return this.lines.splice(0);
  }

  counters(): Counters {
    const { cpu, physical, totalMemory } = this.kernel;
    const now = cpu.statistics();
    const compiledInstructions = now.compiledInstructions - this.start.compiledInstructions;
    return {
      milliseconds: performance.now() - this.startTime,
      instructions: compiledInstructions + now.interpretedInstructions - this.start.interpretedInstructions,
      compiledInstructions,
      codeBytes: now.codeBytes - this.start.codeBytes,
      memoryBytes: totalMemory * (1 - physical.freeFrames / physical.totalFrames),
    };
  }

  /** The area of a living thread that guards one, or else the last that was seen. */
  guarded(): GuardedPicture | undefined {
    const tasks = this.kernel.tasks.allProcesses().flatMap(({ tasks }) => tasks);
    const blocks = tasks.map((task) => this.guardedStorage?.liveBlockOf(task));
    this.latestBlock = blocks.find((block) => block && guardedArea(block)) ?? this.latestBlock;
    const area = this.latestBlock && guardedArea(this.latestBlock);
    return area && { ...area, eventCounts: this.eventCounts };
  }
}
