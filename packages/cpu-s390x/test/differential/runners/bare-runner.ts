import { type CpuExit, createMachine, PAGE_SIZE, PHYSICAL_MEMORY, PlainAddressSpace } from '@emu390/core';
import { cpuWithEngine, type EngineOptions } from '../../../../../test/support/engines.js';
import { causeOfException, MEMORY_CAUSES } from '../../../../linux/src/s390x/faults.js';
import { type Registers, S390X_CPU, type S390xCpu } from '../../../src/index.js';
import { ThreadLayout } from '../../../src/state/layout.js';
import { BACKGROUND, CODE, CODE_SIZE, DATA, DATA_MIDDLE, DATA_SIZE, READ_ONLY } from '../arena.js';
import { Layout, Outcome, type Program, type State } from '../state.js';

/** No program that is drawn is preempted this often. */
const MOST_SLICES = 5000;

/** Each file of registers: where it is in a record and in a thread, and the number and size of its registers. */
const REGISTER_FILES = [
  [Layout.gprs, ThreadLayout.generalRegisters, 16, 8],
  [Layout.vrs, ThreadLayout.vectorRegisters, 32, 16],
  [Layout.accessRegisters, ThreadLayout.accessRegisters, 16, 4],
  [Layout.fpc, ThreadLayout.fpc, 1, 4],
] as const;

/** For each word of a record's registers, where a thread has it. */
const THREAD_OFFSETS = new Uint16Array(Layout.programStatus / 4);
for (const [inRecord, inThread, count, size] of REGISTER_FILES) {
  for (let at = 0; at < count * size; at += 4) THREAD_OFFSETS[(inRecord + at) / 4] = inThread + (at ^ (size - 4));
}

const LARGEST_OUTCOME = Layout.changes + (DATA_SIZE / 8) * Layout.changeSize;
const OUTPUT_SIZE = 8 * LARGEST_OUTCOME;
/** Doublewords compare fastest as floats. A NaN always looks changed, so what does is checked again. */
const BACKGROUND_FLOATS = new Float64Array(BACKGROUND.buffer, 0, DATA_SIZE / 8);

const viewOf = ({ buffer, byteOffset, length }: Uint8Array): DataView => new DataView(buffer, byteOffset, length);
const BACKGROUND_VIEW = viewOf(BACKGROUND);

/** What must make no difference to a program. */
interface Circumstances {
  /** How many instructions run between preemptions. */
  readonly budget?: number;
  /** The TLB loses the data pages at each preemption. */
  readonly flushesTlb?: boolean;
  /** The order of the data pages' frames decides whether one check can serve an access across them. */
  readonly reversesFrames?: boolean;
}

/** Does on a CPU with no kernel what runner.c does as a guest, which is many times quicker. */
export class BareRunner {
  readonly cpu: S390xCpu;
  private readonly space: PlainAddressSpace;
  private readonly thread: Registers;
  private readonly data = new Uint8Array(DATA_SIZE);
  private readonly dataView = viewOf(this.data);
  private readonly dataFloats = new Float64Array(this.data.buffer);
  /** What is still unused of the buffer that outcomes are cut from. */
  private output: Buffer = Buffer.alloc(0);

  constructor(
    options: EngineOptions,
    private readonly circumstances: Circumstances = {},
  ) {
    const machine = createMachine({ plugins: cpuWithEngine({ engine: 'wasm', ...options }) });
    this.cpu = machine.resolve(S390X_CPU);
    this.thread = this.cpu.createThread();
    this.space = new PlainAddressSpace(machine.resolve(PHYSICAL_MEMORY));
    const pages = [DATA, DATA_MIDDLE, READ_ONLY];
    for (const page of circumstances.reversesFrames ? pages.reverse() : pages) this.space.map(page, PAGE_SIZE);
    this.space.write(DATA, BACKGROUND);
    this.protectData();
  }

  run({ code, entry, modifiesItself, states }: Program): Outcome[] {
    return states.map((state, run) => {
      if (run === 0 || modifiesItself) this.install(code, modifiesItself);
      this.load(state, entry);
      return this.outcomeOf(this.runToSignal());
    });
  }

  /** This also makes the TLB forget the pages. */
  private protectData(): void {
    this.space.map(DATA, DATA_SIZE, ['read', 'write']);
    this.space.map(READ_ONLY, PAGE_SIZE, ['read']);
  }

  /** The frames are new, because the JIT gives up on those that are rewritten too often. */
  private install(code: Uint8Array, staysWritable = false): void {
    this.space.unmap(CODE, CODE_SIZE);
    this.space.map(CODE, CODE_SIZE);
    this.space.write(CODE, code);
    if (!staysWritable) this.space.map(CODE, CODE_SIZE, ['read', 'execute']);
  }

  private load(state: State, entry: number): void {
    const { thread } = this;
    const [from, to] = [viewOf(state.bytes), thread.storage.view];
    for (let word = 0; word < THREAD_OFFSETS.length; word++) {
      to.setInt32(THREAD_OFFSETS[word], from.getInt32(word * 4), true);
    }
    thread.cc = state.cc;
    thread.programMask = state.programMask;
    thread.pc = entry;
    for (const patch of state.patches) this.space.write(DATA + patch.offset, patch.bytes);
  }

  private runToSignal(): CpuExit {
    const { budget = 50_000, flushesTlb } = this.circumstances;
    for (let slices = 0; ; slices++) {
      const exit = this.cpu.run(this.thread, this.space, budget);
      if (exit.kind !== 'budget' || slices > MOST_SLICES) return exit;
      if (flushesTlb) this.protectData();
    }
  }

  private outcomeOf(exit: CpuExit): Outcome {
    if (this.output.length < LARGEST_OUTCOME) this.output = Buffer.alloc(OUTPUT_SIZE);
    const { thread, output } = this;
    const [from, record] = [thread.storage.view, viewOf(output)];
    for (let word = 0; word < THREAD_OFFSETS.length; word++) {
      record.setInt32(word * 4, from.getInt32(THREAD_OFFSETS[word], true));
    }
    record.setUint8(Layout.programStatus, (thread.cc << 4) | thread.programMask);
    record.setBigUint64(Layout.pc, thread.exactPc);
    this.recordSignal(exit, record);
    const end = this.recordAndUndoChanges(record);
    this.output = output.subarray(end);
    return new Outcome(output.subarray(0, end));
  }

  /** A run that did not end in a fault keeps signal 0. */
  private recordSignal(exit: CpuExit, record: DataView): void {
    const put = ({ signal, code }: { signal: number; code: number }, address: number | bigint): void => {
      record.setUint32(Layout.signal, signal);
      record.setUint32(Layout.signalCode, code);
      record.setBigUint64(Layout.signalAddress, BigInt(address));
    };
    if (exit.kind === 'exception') put(causeOfException(exit.code, this.thread.fpc), exit.address);
    if (exit.kind === 'memory-fault' && exit.fault.reason !== 'out-of-memory') {
      const address = this.cpu.exactFaultAddress?.(this.thread, this.space, exit.fault) as bigint;
      put(MEMORY_CAUSES[exit.fault.reason], address & -BigInt(PAGE_SIZE));
    }
  }

  private recordAndUndoChanges(record: DataView): number {
    const { data, dataView, dataFloats } = this;
    this.space.readInto(DATA, data);
    let end: number = Layout.changes;
    for (let index = 0; index < DATA_SIZE / 8; index++) {
      if (dataFloats[index] === BACKGROUND_FLOATS[index]) continue;
      const value = dataView.getBigUint64(index * 8);
      if (value === BACKGROUND_VIEW.getBigUint64(index * 8)) continue;
      record.setUint32(end + 4, index * 8);
      record.setBigUint64(end + 8, value);
      end += Layout.changeSize;
    }
    record.setUint32(Layout.changeCount + 4, (end - Layout.changes) / Layout.changeSize);
    if (end > Layout.changes) this.space.write(DATA, BACKGROUND, DATA_SIZE);
    return end;
  }
}

let interpreter: BareRunner | undefined;

/** The one interpreter that all share, so that each handler is built once. */
export function interpreterRunner(): BareRunner {
  interpreter ??= new BareRunner({ engine: 'interpreter' });
  return interpreter;
}
