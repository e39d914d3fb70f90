import type { HelperContext } from '../../definition/instruction.js';
import { raiseDataException } from '../../ieee/status.js';

// Packed numbers are handled as text with a hexadecimal character for each half byte.

/** A whole number whose zero can have either sign. */
export interface Signed {
  readonly negative: boolean;
  readonly magnitude: bigint;
}

export interface StorageField {
  readonly address: number;
  readonly length: number;
}

/** The data-exception code of a bad digit or sign. */
const GENERAL_OPERAND = 0;

export const raiseBadOperand = (cpu: HelperContext): never => raiseDataException(cpu, GENERAL_OPERAND);

export const areDigits = (nibbles: string): boolean => /^\d*$/.test(nibbles);
export const isMinus = (sign: string): boolean => sign === 'b' || sign === 'd';
export const preferredSign = (negative: boolean): string => (negative ? 'd' : 'c');

export function readNibbles({ memory }: HelperContext, { address, length }: StorageField): string {
  return Array.from(memory.read(address, length), (byte) => byte.toString(16).padStart(2, '0')).join('');
}

/** Stores all of them or none. */
export function writeNibbles({ memory }: HelperContext, address: number, nibbles: string): void {
  const bytes = new Uint8Array(nibbles.length / 2).map((_, at) =>
    Number.parseInt(nibbles.slice(2 * at, 2 * at + 2), 16),
  );
  memory.check(address, bytes.length, 'write');
  memory.write(address, bytes);
}

/** The rightmost `count` characters, with zeros on the left if there are too few. */
export const rightmost = (nibbles: string, count: number): string => nibbles.padStart(count, '0').slice(-count);

export const digitsOf = (magnitude: bigint, count: number): string => rightmost(magnitude.toString(), count);

export function parseUnsigned(cpu: HelperContext, digits: string): Signed {
  return areDigits(digits) ? { negative: false, magnitude: BigInt(digits) } : raiseBadOperand(cpu);
}

/** The last of `nibbles` is the sign. */
export function parseSigned(cpu: HelperContext, nibbles: string): Signed {
  const sign = nibbles.slice(-1);
  if (areDigits(sign)) raiseBadOperand(cpu);
  return { negative: isMinus(sign), magnitude: parseUnsigned(cpu, nibbles.slice(0, -1)).magnitude };
}

/** A packed number of `length` bytes. Digits that do not fit are dropped. */
export const packed = ({ negative, magnitude }: Signed, length: number): string =>
  digitsOf(magnitude, 2 * length - 1) + preferredSign(negative);

export const toSigned = (integer: bigint): Signed => ({
  negative: integer < 0n,
  magnitude: integer < 0n ? -integer : integer,
});
export const toBigInt = ({ negative, magnitude }: Signed): bigint => (negative ? -magnitude : magnitude);
