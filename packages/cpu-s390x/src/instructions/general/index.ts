import type { Instruction } from '../../definition/instruction.js';
import { addAndSubtractInstructions } from './add-subtract.js';
import { clockInstructions } from './clocks.js';
import { compareInstructions } from './compare.js';
import { hintInstructions } from './hints.js';
import { interlockedInstructions } from './interlocked.js';
import { loadAndStoreInstructions } from './load-store.js';
import { lockedOperationInstructions } from './locked-operations.js';
import { logicInstructions } from './logic.js';
import { machineQueryInstructions } from './machine-queries.js';
import { messageSecurityInstructions } from './message-security.js';
import { multipleRegisterInstructions } from './multiple.js';
import { multiplyAndDivideInstructions } from './multiply-divide.js';
import { onConditionInstructions } from './on-condition.js';
import { programStatusInstructions } from './program-status.js';
import { shiftInstructions } from './shift.js';
import { trapInstructions } from './trap.js';
import { underMaskInstructions } from './under-mask.js';

export const GENERAL_FAMILIES: readonly (() => Instruction[])[] = [
  () => loadAndStoreInstructions(),
  () => multipleRegisterInstructions(),
  () => underMaskInstructions(),
  () => onConditionInstructions(),
  () => addAndSubtractInstructions(),
  () => multiplyAndDivideInstructions(),
  () => logicInstructions(),
  () => shiftInstructions(),
  () => compareInstructions(),
  () => trapInstructions(),
  () => interlockedInstructions(),
  () => hintInstructions(),
  () => programStatusInstructions(),
  () => lockedOperationInstructions(),
  () => clockInstructions(),
  () => machineQueryInstructions(),
  () => messageSecurityInstructions(),
];
