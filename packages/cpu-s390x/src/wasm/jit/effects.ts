import type { Instruction } from '../../definition/instruction.js';
import { type Field, readField, relativeFieldOf } from '../../definition/operands.js';
import { Code } from '../../ir/code.js';
import { REGION } from '../runtime/signatures.js';
import { type Branch, persistently, RegionBuilder, type Step } from './region-builder.js';

/** How an instruction branches. */
export interface Flow {
  readonly kind: Branch['kind'];
  readonly isCertain: boolean;
  readonly target: number | undefined;
}

/** What an instruction does, as far as the shape of a region depends on it. */
export interface Effects {
  readonly isInLine: boolean;
  /** The thread offsets of the registers that it may write. */
  readonly written: readonly number[];
  /** As if the instruction branched to itself: see {@link flowOf}. */
  readonly flow: Flow | undefined;
}

/** What was found for one row, by the instruction's bits without its relative operand. */
interface Findings {
  readonly relative: Field | undefined;
  readonly byBits: Map<number, Effects>;
}

const NO_GUESSES = { sharedChecks: false, usualFloatMode: false };
const MOST_REMEMBERED = 512;
/** Instructions are tried out here, so that a target with this value is known to be the relative operand. */
const TRIAL_ADDRESS = 2 ** 30 - 2;
const findings = new WeakMap<Instruction, Findings>();

function findingsFor(row: Instruction): Findings {
  let found = findings.get(row);
  if (!found) {
    found = {
      relative: relativeFieldOf(row.format),
      byBits: new Map(),
    };
    findings.set(row, found);
  }
  return found;
}

/** Builds the instruction once, on its own. */
function tryOut(step: Step): Effects {
  const builder = new RegionBuilder(new Code(REGION), NO_GUESSES, () => {});
  const written: number[] = [];
  builder.written = written;
  const isInLine = builder.add(step);
  const branch = isInLine && builder.branch?.taken.constant !== 0 ? builder.branch : undefined;
  const flow = branch && { kind: branch.kind, isCertain: !!branch.taken.constant, target: branch.target.constant };
  return { isInLine, written, flow };
}

export function effectsOf(step: Step): Effects {
  const { row, bits, address, next } = step;
  if (step.executed) return persistently(() => tryOut(step));
  const { relative, byBits } = findingsFor(row);
  const key = relative ? withoutField(bits, relative) : bits;
  let effects = byBits.get(key);
  if (!effects) {
    effects = persistently(() =>
      tryOut({ address: TRIAL_ADDRESS, next: TRIAL_ADDRESS + next - address, bits: key, row, executed: undefined }),
    );
    if (byBits.size === MOST_REMEMBERED) byBits.clear();
    byBits.set(key, effects);
  }
  return effects;
}

/** Undefined if the instruction never branches, or is left to the interpreter. */
export function flowOf(step: Step): Flow | undefined {
  const flow = step.row.flow === 'branch' ? effectsOf(step).flow : undefined;
  if (flow?.target === undefined) return flow;
  const { relative } = findingsFor(step.row);
  // Any other constant is rare, and is treated like a computed target.
  const target =
    relative && flow.target === TRIAL_ADDRESS ? step.address + readField(step.bits, relative) * 2 : undefined;
  return { kind: flow.kind, isCertain: flow.isCertain, target };
}

function withoutField(bits: number, { start, width }: Field): number {
  return bits - readField(bits, { start, width }) * (1 << (48 - start - width));
}
