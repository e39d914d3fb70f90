import { GuestOpcode, type Operation } from '@emu390/cpu-s390x/back-end';
import { isConstant, isRead, Op } from '../lowering/operation.js';

/**
 * What is known about the value of a general register. An address needs no check if it is the sum of one that is `near`
 * and one that is `small`, for the guards around a window are wider than that can stray.
 */
export const Fact = {
  /** Compared with the limit, and not changed since. */
  checked: 1,
  /** Within 2^37 of the window. */
  near: 2,
  /** Within 2^37 of zero. */
  small: 4,
  /** Within 2^32 of zero. */
  word: 8,
  zeroHigh: 16,
} as const;

const SMALL = Fact.near | Fact.small;
const WORD = SMALL | Fact.word;
const UNSIGNED_WORD = WORD | Fact.zeroHigh;
export const NO_FACTS: readonly number[] = Array.from({ length: 16 }, () => 0);
export const AFTER_CHECK = Fact.checked | Fact.near;
export const WITH_ZERO_HIGH = UNSIGNED_WORD;

/** A page holds so few instructions that all of them together cannot add 2^36 in steps of this. */
export const LARGEST_STEP = 2 ** 24;
const LARGEST_SCALING = 4;
const [ADD, AND, SHIFT_LEFT, SHIFT_RIGHT] = ['add', 'and', 'shl', 'shrU'].map((name) => Op[`i64.${name}`]);
const { extendSigned: EXTEND_SIGNED, extendUnsigned: EXTEND_UNSIGNED } = Op;
const GENERAL_REGISTERS_END = 128;

/** The number of the general register that an operation reads or writes, or -1. */
export function generalRegisterAt({ immediate }: Operation): number {
  return immediate < GENERAL_REGISTERS_END ? (immediate as number) >> 3 : -1;
}

export const generalRegisterIn = (value: Operation): number => (isRead(value) ? generalRegisterAt(value) : -1);

/** The distance from the instruction's own address, if that is what the value is. */
export function relativeDistance({ opcode, args }: Operation): number | undefined {
  if (opcode === GuestOpcode.address) return 0;
  const isRelative = opcode === ADD && args[0].opcode === GuestOpcode.address && isConstant(args[1]);
  return isRelative && Math.abs(Number(args[1].immediate)) <= 2 ** 33 ? (args[1].immediate as number) : undefined;
}

/** The facts about a doubleword, given those about the registers before its instruction. Only code in a window is compiled. */
export function factsAbout(value: Operation, registers: readonly number[]): number {
  const { opcode, args } = value;
  if (value.type !== 'i64') return 0;
  if (isConstant(value)) {
    const constant = Number(value.immediate);
    return Math.abs(constant) >= 2 ** 32 ? 0 : constant >= 0 ? UNSIGNED_WORD : WORD;
  }
  if (opcode === EXTEND_UNSIGNED) return UNSIGNED_WORD;
  if (opcode === EXTEND_SIGNED) return WORD;
  if (isRead(value)) return generalRegisterAt(value) < 0 ? 0 : registers[generalRegisterAt(value)];
  if (relativeDistance(value) !== undefined) return Fact.near;
  if (args.length !== 2 || !isConstant(args[1])) return 0;
  const constant = Number(args[1].immediate);
  if (opcode === AND && constant >= 0) return constant < 2 ** 32 ? UNSIGNED_WORD : constant < 2 ** 36 ? SMALL : 0;
  if (opcode === SHIFT_RIGHT) return constant >= 32 && constant < 64 ? UNSIGNED_WORD : 0;
  if (!isRead(args[0])) return 0;
  if (opcode === ADD) return Math.abs(constant) <= LARGEST_STEP ? factsAbout(args[0], registers) & SMALL : 0;
  const isScaling = opcode === SHIFT_LEFT && constant >= 0 && constant <= LARGEST_SCALING;
  return isScaling && factsAbout(args[0], registers) & Fact.word ? SMALL : 0;
}
