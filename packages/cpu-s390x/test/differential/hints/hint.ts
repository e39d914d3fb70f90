import type { Encoding } from '../encoding.js';
import type { Random } from '../random.js';
import { type Outcome, SIGILL, SIGSEGV, type State } from '../state.js';
import type { Style } from '../values.js';

/** An instruction that was drawn, and the state it starts from. */
export interface Case {
  readonly encoding: Encoding;
  readonly state: State;
  /** Where the instruction is. */
  readonly entry: number;
  /** Where a storage or relative operand points, given the registers as they are now. */
  addressOf(name: string): number;
}

/** A case, and the two ways in which it ended. */
export interface Seen extends Case {
  readonly ours: Outcome;
  readonly qemu: Outcome;
}

const ILL_ILLOPN = 2;

export const bothFault = ({ ours, qemu }: Pick<Seen, 'ours' | 'qemu'>): boolean =>
  ours.signal === SIGSEGV && qemu.signal === SIGSEGV;

/** Whether a run ended in a specification exception, or one that Linux reports in the same way. */
export const isRejected = ({ signal, signalCode }: Outcome): boolean => signal === SIGILL && signalCode === ILL_ILLOPN;

/** What the rows do not say about good operands. All hints that match an instruction apply, in order. */
export interface Hint {
  readonly mnemonics: RegExp;
  /** One of these fills the floating-point registers, vector registers and storage operands of a case. */
  readonly styles?: readonly Style[] | ((encoding: Encoding) => readonly Style[]);
  /** Where storage and relative operands point, instead of into the data pages. */
  readonly target?: (random: Random) => number;
  /** Changes the fields that were drawn. `code` is the image of the code pages. */
  readonly encode?: (encoding: Encoding, random: Random, code: Buffer) => void;
  /** Changes the registers and storage that were drawn. */
  readonly prepare?: (drawn: Case, random: Random) => void;
  /** The instruction is run again for as long as it sets condition code 3. */
  readonly resumes?: boolean;
  /** Why the instruction cannot be compared at all, even between our two engines. */
  readonly untestable?: string;
}

/** A place where qemu is wrong or the result is undefined. Our two engines must still agree there. */
export interface Deviation {
  readonly mnemonics: RegExp;
  /** One sentence for the manual. */
  readonly reason: string;
  /** Left out, it always applies. Keep it as narrow as the reason. */
  readonly when?: (seen: Seen) => boolean;
  /**
   * The parts that may differ: signal, si_code, si_addr, pc, cc, program-mask, fpc, r0, v0, a0, memory+1f8. Left out,
   * all may. With neither this nor `when`, qemu is not asked.
   */
  readonly parts?: RegExp;
  /** Instead of `when`: instructions that kill or hang qemu, and are not given to it. */
  readonly kills?: (encoding: Encoding) => boolean;
}

export interface Family {
  readonly hints: readonly Hint[];
  readonly deviations: readonly Deviation[];
}
