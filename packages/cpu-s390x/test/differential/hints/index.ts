import type { Instruction } from '../../../src/definition/instruction.js';
import { binaryFloatInstructions } from '../../../src/instructions/binary-float/index.js';
import { controlFlowInstructions } from '../../../src/instructions/control-flow.js';
import { decimalInstructions } from '../../../src/instructions/decimal/index.js';
import { GENERAL_FAMILIES } from '../../../src/instructions/general/index.js';
import { storageInstructions } from '../../../src/instructions/storage/index.js';
import { vectorInstructions } from '../../../src/instructions/vector/index.js';
import { binaryFloat } from './binary-float.js';
import { common } from './common.js';
import { controlFlow } from './control-flow.js';
import { decimal } from './decimal.js';
import { general } from './general.js';
import type { Deviation, Family, Hint } from './hint.js';
import { storage } from './storage.js';
import { vector } from './vector.js';

export const FAMILIES: Readonly<Record<string, Family & { readonly rows: readonly Instruction[] }>> = {
  'control-flow': { ...controlFlow, rows: controlFlowInstructions() },
  general: { ...general, rows: GENERAL_FAMILIES.flatMap((family) => family()) },
  storage: { ...storage, rows: storageInstructions() },
  'binary-float': { ...binaryFloat, rows: binaryFloatInstructions() },
  vector: { ...vector, rows: vectorInstructions() },
  decimal: { ...decimal, rows: decimalInstructions() },
};

/** A family's hints and deviations apply to its own rows only. */
export function knownAbout({ mnemonic }: Instruction): { hints: Hint[]; deviations: Deviation[] } {
  const own = Object.values(FAMILIES).filter(({ rows }) => rows.some((row) => row.mnemonic === mnemonic));
  const applies = ({ mnemonics }: Hint | Deviation): boolean => mnemonics.test(mnemonic);
  return {
    hints: [common, ...own].flatMap(({ hints }) => hints.filter(applies)),
    deviations: [common, ...own].flatMap(({ deviations }) => deviations.filter(applies)),
  };
}
