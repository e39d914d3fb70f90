import { encodeModule } from '@emu390/core/wasm';
import { COMMON_MNEMONICS, orderedRows } from '../catalogue/row-order.js';
import { dispatchingFunctions } from './dispatcher.js';
import { defineHandler } from './interpreter/handler-builder.js';
import { steppingFunctions } from './interpreter/stepping.js';
import { LEAST_MEMORY } from './runtime/layout.js';
import { defineFunction, importsOf } from './runtime/module-builder.js';
import { HANDLER, HOST_CALLS, REGION, RUNTIME_FUNCTIONS, RuntimeTable, runtime } from './runtime/signatures.js';

// The build replaces this function with its result, as making it takes longer than a short program runs.

/** In base64, the module with the dispatcher and the interpreter: the only one that imports their tables. */
export function runtimeImage(): string {
  const rows = orderedRows().map(({ row }) => row);
  const common = rows.slice(0, COMMON_MNEMONICS.length);
  const bodies = { ...steppingFunctions, ...dispatchingFunctions };
  const names = Object.keys(RUNTIME_FUNCTIONS) as (keyof typeof RUNTIME_FUNCTIONS)[];
  const bytes = encodeModule({
    functions: names.map((name) => defineFunction(name, RUNTIME_FUNCTIONS[name], (code) => bodies[name](code, common))),
    tableFunctions: rows.map((row) => defineHandler(row, runtime)),
    imports: importsOf(HOST_CALLS),
    tables: Object.keys(RuntimeTable),
    leastMemory: LEAST_MEMORY,
    indirectSignatures: [HANDLER, REGION],
  });
  return btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(''));
}
