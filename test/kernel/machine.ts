import { readFileSync } from 'node:fs';
import { createMachine } from '@emu390/core';
import { KERNEL, linux } from '@emu390/linux';
import { onTestFinished } from 'vitest';
import { cpuWithEngine } from '../support/engines.js';
import { crossCompile } from '../support/index.js';

/** A machine that lasts for one test. */
export function boot({ plugins = [], linuxOptions = {}, cpuOptions = {}, ...options } = {}) {
  const machine = createMachine({
    ...options,
    plugins: [...cpuWithEngine(cpuOptions), linux(linuxOptions), ...plugins],
  });
  onTestFinished(() => machine.dispose());
  return { machine, kernel: machine.resolve(KERNEL) };
}

export const sourceOf = (name) => new URL(`programs/${name}.c`, import.meta.url);

/** The bytes of one of the programs in programs/. */
export async function programNamed(name, flags = []) {
  return readFileSync(await crossCompile(sourceOf(name), ['-static', ...flags]));
}
