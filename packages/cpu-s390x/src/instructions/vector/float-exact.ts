import type { HelperContext } from '../../definition/instruction.js';
import { type BinaryFormat, EXTENDED, LONG, SHORT } from '../../ieee/binary-format.js';
import { Exception, Fpc, withExceptionCode } from '../../ieee/fpc.js';
import { binaryStatus, type FloatStatus } from '../../ieee/status.js';
import { Interruption } from '../../program-interruption.js';
import { SINGLE_ELEMENT } from './float-forms.js';
import { bitsOf, countOf, WORD } from './lanes.js';

/** The decoded fields that every floating-point helper has. The row's semantics have already checked them. */
export interface ExactControls {
  readonly size: number;
  readonly flags: number;
  readonly rounding?: number;
}

/** In the order of their priority, and of their vector-exception codes from 1. */
const TRAP_ORDER = [
  Exception.invalid,
  Exception.divideByZero,
  Exception.overflow,
  Exception.underflow,
  Exception.inexact,
];

export const formatOf = (size: number): BinaryFormat => [SHORT, LONG, EXTENDED][size - WORD];
const positionOf = (size: number, index: number): bigint => BigInt(128 - (index + 1) * bitsOf(size));

export function elementOf(cpu: HelperContext, register: number, size: number, index: number): bigint {
  return BigInt.asUintN(bitsOf(size), cpu.registers.vr(register) >> positionOf(size, index));
}

/** The indexes of the elements that an instruction works on. */
export function indexesOf({ size, flags }: ExactControls): number[] {
  return Array.from({ length: flags & SINGLE_ELEMENT ? 1 : countOf(size) }, (_, index) => index);
}

/**
 * Computes a result for each source element, and sets the FPC's flags. The first element that traps suppresses the
 * whole instruction.
 */
export function computeElements<Result>(
  cpu: HelperContext,
  { flags, rounding }: ExactControls,
  indexes: readonly number[],
  compute: (index: number, status: FloatStatus) => Result,
): Result[] {
  let exceptions = 0;
  const results = indexes.map((index) => {
    // Only an instruction with a rounding mask has the flag that suppresses the inexact exception.
    const status = binaryStatus(cpu, rounding, rounding === undefined ? 0 : flags);
    const result = compute(index, status);
    const trap = TRAP_ORDER.findIndex((exception) => exception & status.exceptions & status.traps);
    if (trap >= 0) {
      cpu.registers.fpc = withExceptionCode(cpu.registers.fpc, (index << 4) | (trap + 1));
      cpu.raise(Interruption.vectorProcessing);
    }
    exceptions |= status.exceptions;
    return result;
  });
  cpu.registers.fpc |= exceptions << Fpc.flagShift;
  return results;
}

/** Replaces the leftmost elements of a register. */
export function setElements(cpu: HelperContext, register: number, size: number, elements: readonly bigint[]): void {
  const kept = BigInt.asUintN(128 - elements.length * bitsOf(size), cpu.registers.vr(register));
  const placed = elements.map((bits, index) => BigInt.asUintN(bitsOf(size), bits) << positionOf(size, index));
  cpu.registers.setVr(
    register,
    placed.reduce((all, bits) => all | bits, kept),
  );
}

export type ExactOperation = (format: BinaryFormat, operands: bigint[], status: FloatStatus) => bigint;

/** Each element of V1 becomes a function of the same elements of `sources`. @returns The new elements. */
export function mapElements(
  cpu: HelperContext,
  controls: ExactControls & { readonly v1: number },
  sources: readonly number[],
  operation: ExactOperation,
): bigint[] {
  const { v1, size } = controls;
  const results = computeElements(cpu, controls, indexesOf(controls), (index, status) => {
    const operands = sources.map((register) => elementOf(cpu, register, size, index));
    return operation(formatOf(size), operands, status);
  });
  setElements(cpu, v1, size, results);
  return results;
}
