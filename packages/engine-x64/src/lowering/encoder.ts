import type { Operation } from '@emu390/cpu-s390x/back-end';
import type { Assembler } from '../x64/assembler.js';
import type { Register } from '../x64/operands.js';
import type { Values } from './values.js';

/** What the rule for an operation works with. */
export interface Encoder {
  readonly asm: Assembler;
  readonly values: Values;
  /**
   * Makes sure that a value is somewhere. It may move others, so a rule computes all its operands before it asks where
   * they are. `hint` is a guest register that will be set to the value.
   */
  compute(value: Operation, hint?: Register): void;
}

/** Encodes an operation, releases its arguments and holds its result. */
export type Rule = (encoder: Encoder, operation: Operation, hint: Register) => void;
export type Rules = Record<string, Rule>;
