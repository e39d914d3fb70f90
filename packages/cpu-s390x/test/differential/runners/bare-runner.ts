import { type CpuExit, createMachine, PAGE_SIZE, PHYSICAL_MEMORY, PlainAddressSpace } from '@emu390/core';
import { causeOfException, MEMORY_CAUSES } from '../../../../linux/src/s390x/faults.js';
import { type CpuOptions, cpuS390x, type Registers, S390X_CPU, type S390xCpu } from '../../../src/index.js';
import { ThreadLayout } from '../../../src/state/layout.js';
import { BACKGROUND, CODE, CODE_SIZE, DATA, DATA_SIZE, READ_ONLY } from '../arena.js';
import { Layout, Outcome, type Program, type State } from '../state.js';

/** No program that is drawn runs for this many instructions. */
const INSTRUCTION_LIMIT = 5_000_000;

/** Each file of registers: where it is in a record and in a thread, and the number and size of its registers. */
const REGISTER_FILES = [
  [Layout.gprs, ThreadLayout.generalRegisters, 16, 8],
  [Layout.vrs, ThreadLayout.vectorRegisters, 32, 16],
  [Layout.accessRegisters, ThreadLayout.accessRegisters, 16, 4],
  [Layout.fpc, ThreadLayout.fpc, 1, 4],
] as const;

/** For each byte of a record's registers, where a thread has it. */
const THREAD_OFFSETS = new Uint16Array(Layout.programStatus);
for (const [inRecord, inThread, count, size] of REGISTER_FILES) {
  for (let byte = 0; byte < count * size; byte++) THREAD_OFFSETS[inRecord + byte] = inThread + (byte ^ (size - 1));
}

const BACKGROUND_WORDS = new Int32Array(BACKGROUND.buffer, 0, DATA_SIZE / 4);

/** Does on a CPU with no kernel what runner.c does as a guest, which is many times quicker. */
export class BareRunner {
  readonly cpu: S390xCpu;
  private readonly space: PlainAddressSpace;
  private readonly thread: Registers;
  private readonly data = Buffer.alloc(DATA_SIZE);
  private readonly dataWords = new Int32Array(this.data.buffer);
  private readonly record = Buffer.alloc(Layout.changes + (DATA_SIZE / 8) * Layout.changeSize);

  /** @param budget How many instructions run between preemptions. */
  constructor(
    options: CpuOptions,
    private readonly budget: number = INSTRUCTION_LIMIT / 10,
  ) {
    const machine = createMachine({ plugins: [cpuS390x(options)] });
    this.cpu = machine.resolve(S390X_CPU);
    this.thread = this.cpu.createThread();
    this.space = new PlainAddressSpace(machine.resolve(PHYSICAL_MEMORY));
    this.space.map(DATA, BACKGROUND.length, ['read', 'write']);
    this.space.write(DATA, BACKGROUND);
    this.space.map(READ_ONLY, PAGE_SIZE, ['read']);
  }

  run({ code, entry, modifiesItself, states }: Program): Outcome[] {
    this.space.unmap(CODE, CODE_SIZE);
    this.space.map(CODE, CODE_SIZE);
    this.space.write(CODE, code);
    if (!modifiesItself) this.space.map(CODE, CODE_SIZE, ['read', 'execute']);
    return states.map((state) => {
      if (modifiesItself) this.space.write(CODE, code);
      this.load(state, entry);
      return this.outcomeOf(this.runToSignal());
    });
  }

  private load(state: State, entry: number): void {
    const { thread } = this;
    const { bytes } = thread.storage;
    for (let index = 0; index < THREAD_OFFSETS.length; index++) bytes[THREAD_OFFSETS[index]] = state.bytes[index];
    thread.cc = state.cc;
    thread.programMask = state.programMask;
    thread.pc = entry;
    for (const patch of state.patches) this.space.write(DATA + patch.offset, patch.bytes);
  }

  private runToSignal(): CpuExit {
    for (let done = 0; ; done += this.budget) {
      const exit = this.cpu.run(this.thread, this.space, this.budget);
      if (exit.kind !== 'budget' || done > INSTRUCTION_LIMIT) return exit;
    }
  }

  private outcomeOf(exit: CpuExit): Outcome {
    const { thread, record } = this;
    const { bytes } = thread.storage;
    for (let index = 0; index < THREAD_OFFSETS.length; index++) record[index] = bytes[THREAD_OFFSETS[index]];
    record[Layout.programStatus] = (thread.cc << 4) | thread.programMask;
    const { signal, code, address } = this.signalFor(exit);
    record.writeUInt32BE(signal, Layout.signal);
    record.writeUInt32BE(code, Layout.signalCode);
    record.writeBigUInt64BE(BigInt.asUintN(64, BigInt(address)), Layout.signalAddress);
    record.writeBigUInt64BE(thread.exactPc, Layout.pc);
    const end = this.recordAndUndoChanges();
    return new Outcome(Buffer.from(record.subarray(0, end)));
  }

  /** A run that did not end in a fault has signal 0. */
  private signalFor(exit: CpuExit): { signal: number; code: number; address: number } {
    if (exit.kind === 'exception') return { ...causeOfException(exit.code, this.thread.fpc), address: exit.address };
    if (exit.kind !== 'memory-fault' || exit.fault.reason === 'out-of-memory')
      return { signal: 0, code: 0, address: 0 };
    const { reason, address } = exit.fault;
    return { ...MEMORY_CAUSES[reason], address: address - (address % PAGE_SIZE) };
  }

  private recordAndUndoChanges(): number {
    const { data, dataWords, record } = this;
    this.space.readInto(DATA, data);
    let end: number = Layout.changes;
    for (let word = 0; word < dataWords.length; word += 2) {
      if (dataWords[word] === BACKGROUND_WORDS[word] && dataWords[word + 1] === BACKGROUND_WORDS[word + 1]) continue;
      record.writeUInt32BE(word * 4, end + 4);
      for (let byte = 0; byte < 8; byte++) record[end + 8 + byte] = data[word * 4 + byte];
      end += Layout.changeSize;
    }
    record.writeUInt32BE((end - Layout.changes) / Layout.changeSize, Layout.changeCount + 4);
    if (end > Layout.changes) this.space.write(DATA, BACKGROUND, DATA_SIZE);
    return end;
  }
}
