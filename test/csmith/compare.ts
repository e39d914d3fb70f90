import { readFileSync } from 'node:fs';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createMachine } from '@emu390/core';
import type { CpuOptions } from '@emu390/cpu-s390x';
import { KERNEL, linux } from '@emu390/linux';
import { cpuWithEngine } from '../support/engines.js';
import { run, runChecked } from '../support/run.js';

export const CSMITH_HEADERS = '/usr/include/csmith';

const LEVELS = ['-O0', '-O1', '-O2', '-O3'];
const MODELS = ['z196', 'zEC12', 'z13', 'z14', 'z15'];
/** Most of such a program runs only once, so a JIT sees it only if it compiles everything. */
const ENGINES: Readonly<Record<string, CpuOptions>> = {
  interpreter: { engine: 'interpreter' },
  'WebAssembly JIT': { engine: 'wasm' },
  'eager WebAssembly JIT': { engine: 'wasm', compileAfter: 0 },
  'native JIT': { engine: 'native' },
  'eager native JIT': { engine: 'native', compileAfter: 0 },
};
/** Some programs never end. The limit is in processor time, so that a busy machine skips no others. */
const QEMU_SECONDS = 1;
const TIME_LIMIT = 600_000;

export interface Comparison {
  /** The seed and the compiler's flags. */
  readonly title: string;
  /** What qemu printed; undefined if the program did not end. */
  readonly expected?: string;
  /** A line for each engine that gave something else. */
  readonly differences: readonly string[];
}

async function emulate(program: Uint8Array, options: CpuOptions): Promise<string> {
  const machine = createMachine({ plugins: [...cpuWithEngine(options), linux()] });
  try {
    const { status, stdout, crash } = await machine.resolve(KERNEL).run({ program, timeLimit: TIME_LIMIT });
    return status === 0 ? stdout : `${stdout}status ${status} ${crash ?? ''}`;
  } catch (error) {
    return `${(error as Error).stack}`;
  } finally {
    machine.dispose();
  }
}

/** Any 20 seeds in a row take in every pair of optimisation level and CPU model. */
export async function compareCsmithProgram(seed: number): Promise<Comparison> {
  const cpu = MODELS[seed % MODELS.length];
  const flags = [LEVELS[seed % LEVELS.length], `-march=${cpu}`];
  const title = `seed ${seed}, ${flags.join(' ')}`;
  const cwd = await mkdtemp(join(tmpdir(), 'emu390-csmith-'));
  try {
    const options = { cwd, timeout: TIME_LIMIT };
    await runChecked('csmith', ['--seed', `${seed}`, '--output', 'program.c'], options);
    const build = [...flags, '-w', '-static', `-I${CSMITH_HEADERS}`, 'program.c', '-o', 'program'];
    await runChecked('s390x-linux-gnu-gcc', build, options);
    const limits = `ulimit -c 0; ulimit -t ${QEMU_SECONDS}`;
    const { status, stdout: expected } = await run('sh', ['-c', `${limits}; qemu-s390x -cpu max program`], options);
    if (status !== 0) return { title, differences: [] };

    const program = readFileSync(join(cwd, 'program'));
    const differences: string[] = [];
    for (const [name, engine] of Object.entries(ENGINES)) {
      const actual = await emulate(program, { ...engine, cpu });
      if (actual !== expected) differences.push(`${name}: ${actual.trim()}; qemu: ${expected.trim()}`);
    }
    return { title, expected, differences };
  } finally {
    await rm(cwd, { recursive: true });
  }
}
