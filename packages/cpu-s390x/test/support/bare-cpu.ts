import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { type CpuExit, createMachine, PHYSICAL_MEMORY, PlainAddressSpace, type Plugin } from '@emu390/core';
import { type CpuOptions, S390X_CPU } from '@emu390/cpu-s390x';
import { cpuWithEngine, type EngineOptions } from '../../../../test/support/engines.js';

export const CODE = 0x10000;
export const DATA = 0x40000;
/** Each page of it has a frame that is not adjacent to the next one's. */
export const DATA_SIZE = 0x4000;

type NamedEngine = [name: string, options: CpuOptions];

/** With `compileAfter: 0` an engine compiles all code before it first runs. */
export const NATIVE_ENGINES: NamedEngine[] = [
  ['native interpreter', { engine: 'native', compileAfter: Number.POSITIVE_INFINITY }],
  ['native JIT', { engine: 'native', compileAfter: 0 }],
];
export const ALL_ENGINES: NamedEngine[] = [
  ['interpreter', { engine: 'interpreter' }],
  ['WebAssembly JIT', { engine: 'wasm', compileAfter: 0 }],
  ...NATIVE_ENGINES,
];

/** The machine code of position-independent assembler text. It needs the cross binutils. */
export function assemble(text: string): Uint8Array {
  const folder = mkdtempSync(join(tmpdir(), 'emu390-asm-'));
  try {
    execFileSync('s390x-linux-gnu-as', ['-march=z15', '-o', 'code.o'], { cwd: folder, input: `${text}\n` });
    execFileSync('s390x-linux-gnu-objcopy', ['-O', 'binary', '-j', '.text', 'code.o', 'code'], { cwd: folder });
    return readFileSync(join(folder, 'code'));
  } finally {
    rmSync(folder, { recursive: true });
  }
}

/** A CPU with no kernel, one thread, and memory at DATA. */
export function bareCpu(options: EngineOptions = {}, plugins: Plugin[] = []) {
  const machine = createMachine({ plugins: [...cpuWithEngine(options), ...plugins] });
  const cpu = machine.resolve(S390X_CPU);
  const memory = new PlainAddressSpace(machine.resolve(PHYSICAL_MEMORY));
  const registers = cpu.createThread();
  memory.map(DATA, DATA_SIZE, ['read', 'write']);

  /** Puts code at CODE, followed by `svc 0`, and points the thread at it. */
  function load(code: string | Uint8Array): void {
    const bytes = typeof code === 'string' ? assemble(code) : code;
    memory.map(CODE, bytes.length + 2);
    memory.write(CODE, Uint8Array.of(...bytes, 0x0a, 0));
    registers.pc = CODE;
  }

  /** Loads `code`, if there is any, and runs until a system call, a fault, an exception or a hook's stop. */
  function run(code?: string | Uint8Array): CpuExit {
    if (code) load(code);
    for (let slices = 0; slices < 10_000; slices++) {
      const exit = cpu.run(registers, memory, 100_000);
      if (exit.kind !== 'budget') return exit;
    }
    throw new Error('the code does not end');
  }

  return { machine, cpu, memory, registers, load, run };
}
