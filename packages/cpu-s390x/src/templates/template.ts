import type { ByteWriter } from '@emu390/core/wasm';
import { type Field, readField } from '../definition/operands.js';

/** A constant that a template leaves open: a field of the instruction, or else an address. */
export interface Hole {
  readonly field: Field | undefined;
  /** The upper part of a long displacement. */
  readonly high: Field | undefined;
  /** What the field is multiplied by; or, for an address, what is added to the instruction's. */
  readonly amount: number;
}

/** How a template ends. A branch leaves whether it is taken on the stack, and above that its target, unless known. */
export interface Ending {
  readonly kind: 'jump' | 'call' | 'return';
  readonly isCertain: boolean;
  /** The field that gives the target, if any does. */
  readonly relative: Field | undefined;
}

/** WebAssembly for all instructions of one row that differ only in registers and constants. */
export interface Template {
  readonly bytes: Uint8Array;
  readonly holes: readonly Hole[];
  /** Where in the bytes each hole is. */
  readonly positions: readonly number[];
  /** It leaves this many `if`s open. Where one ends, the instruction has done nothing and needs the interpreter. */
  readonly checks: number;
  readonly readsCondition: boolean;
  /** Whether it leaves the condition code as a plain number, or as the way to compute that. */
  readonly setsCondition: 'settled' | 'unsettled' | undefined;
  readonly usesOnlyIntegers: boolean;
  readonly ending: Ending | undefined;
}

/**
 * The locals that templates use, which follow a region's parameters. V8's baseline code is slow to clear more than
 * the first list, so a function has the second only if it needs that.
 */
export const INTEGER_LOCALS = ['i32', 'i32', 'i32', 'i32', 'i64', 'i64', 'i64', 'i64'] as const;
export const ALL_LOCALS = [...INTEGER_LOCALS, 'f64', 'v128', 'v128'] as const;

const LOW_DISPLACEMENT_RANGE = 2 ** 12;
const TWO_TO_32 = 2 ** 32;

export function writeAddress(out: ByteWriter, address: number): void {
  out.signed(address, Math.floor(address / TWO_TO_32));
}

export function fillTemplate(
  out: ByteWriter,
  { bytes, holes, positions }: Template,
  bits: number,
  address: number,
): void {
  let done = 0;
  for (let index = 0; index < holes.length; index++) {
    const { field, high, amount } = holes[index];
    out.range(bytes, done, positions[index]);
    done = positions[index];
    if (!field) writeAddress(out, address + amount);
    else
      out.signed((readField(bits, field) * amount + (high ? readField(bits, high) * LOW_DISPLACEMENT_RANGE : 0)) | 0);
  }
  out.range(bytes, done, bytes.length);
}
