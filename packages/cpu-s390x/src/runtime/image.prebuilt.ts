import { encodeModule } from '@emu390/core/wasm';
import { describeCondition } from '../back-end/describe-condition.js';
import { describeHandler } from '../back-end/describe-handler.js';
import { describeInstruction } from '../back-end/describe-instruction.js';
import type { Instruction } from '../definition/instruction.js';
import { INSTRUCTION_FAMILIES } from '../instructions/index.js';
import { COMMON_MNEMONICS } from '../interpreter/block-loop.js';
import { defineHandler } from '../interpreter/handler-builder.js';
import { steppingFunctions } from '../interpreter/stepping.js';
import { dispatchingFunctions } from './dispatcher.js';
import { LEAST_MEMORY } from './layout.js';
import { defineFunction, importsOf } from './module-builder.js';
import { HANDLER, HOST_CALLS, REGION, RUNTIME_FUNCTIONS, RuntimeTable, runtime } from './signatures.js';

/** The build supplies it: a hash of this file with all the code that it uses, for which the arguments count too. */
declare const prebuiltDigest: ((...used: unknown[]) => string) | undefined;

// The build replaces each function here with its result, as making these takes longer than a short program runs.

/** The CPU's own rows with the numbers of their families, in the order of their handlers. */
function orderedRows(): { row: Instruction; family: number }[] {
  const rows = INSTRUCTION_FAMILIES.flatMap((list, family) => list().map((row) => ({ row, family })));
  const common = COMMON_MNEMONICS.map((mnemonic) => {
    const found = rows.find(({ row }) => row.mnemonic === mnemonic);
    if (!found) throw new Error(`there is no row for the common instruction ${mnemonic}`);
    return found;
  });
  return [...common, ...rows.filter((entry) => !common.includes(entry))];
}

/** For each row, from handler 1 on: its opcode, its family, and the facility that its handler needs or -1. */
export function rowCatalogue(): { opcodes: number[]; families: number[]; facilities: number[] } {
  const rows = orderedRows();
  return {
    opcodes: rows.map(({ row }) => row.opcode),
    families: rows.map(({ family }) => family),
    facilities: rows.map(({ row }) => row.enhancement?.facility ?? row.facility ?? -1),
  };
}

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

/** Covers the rows, and how they are described to a back end. */
export function sourceDigest(): string {
  return typeof prebuiltDigest === 'function'
    ? prebuiltDigest(describeCondition, describeHandler, describeInstruction)
    : '';
}
