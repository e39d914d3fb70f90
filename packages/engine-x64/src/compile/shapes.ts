import type { Instruction } from '@emu390/cpu-s390x';
import { Form, type Operation, readField } from '@emu390/cpu-s390x/back-end';
import { Op } from '../lowering/operation.js';

type Field = NonNullable<Instruction['format'][string]['fields']['value']>;

/** What stands in a shape for the distance of a relative operand, and for the displacement of a storage operand. */
export const STAND_IN_DISTANCE = 0x4000;
const STAND_IN_DISPLACEMENT = 0x800;
const LEAST_RELATIVE_WIDTH = 16;
const LOW_DISPLACEMENT_RANGE = 2 ** 12;
const [I32_ADD, I64_ADD] = [Op['i32.add'], Op['i64.add']];

const weightOf = ({ start, width }: Field): number => 2 ** (48 - start - width);

/**
 * Most instructions differ from many others only in where they reach. Those share a *shape*: the same bits with a
 * stand-in there. This is the operand of a row that is left open.
 */
export class OpenOperand {
  /** False once the row was seen to compute with the address, and not only to reach it. */
  isShared = true;
  private readonly weight: number;
  private readonly highWeight: number;

  private constructor(
    readonly isRelative: boolean,
    private readonly field: Field,
    private readonly high?: Field,
    private readonly base?: Field,
  ) {
    this.weight = weightOf(field);
    this.highWeight = high ? weightOf(high) : 0;
  }

  static of({ format }: Instruction): OpenOperand | null {
    const addresses = Object.values(format).filter(({ kind }) => kind === 'relative' || kind === 'storage');
    if (addresses.length !== 1) return null;
    const [{ kind, fields }] = addresses;
    if (kind === 'storage')
      return new OpenOperand(false, fields.displacement as Field, fields.displacementHigh, fields.base);
    return (fields.value as Field).width >= LEAST_RELATIVE_WIDTH ? new OpenOperand(true, fields.value as Field) : null;
  }

  /** Without a base, an address may be a constant, which folds into what uses it. */
  appliesTo(bits: number): boolean {
    return this.isShared && (!this.base || readField(bits, this.base) !== 0);
  }

  /** What the instruction's address lies beyond the shape's. */
  excessOf(bits: number): number {
    const value = readField(bits, this.field);
    if (this.isRelative) return 2 * value - STAND_IN_DISTANCE;
    return value + (this.high ? readField(bits, this.high) * LOW_DISPLACEMENT_RANGE : 0) - STAND_IN_DISPLACEMENT;
  }

  shapeOf(bits: number): number {
    const { field, high } = this;
    const value = readField(bits, field);
    const unsigned = value < 0 ? value + 2 ** field.width : value;
    const standIn = this.isRelative ? STAND_IN_DISTANCE / 2 : STAND_IN_DISPLACEMENT;
    return bits + (standIn - unsigned) * this.weight - (high ? (readField(bits, high) & 0xff) * this.highWeight : 0);
  }

  /** A displacement that is used only by accesses leaves no sum with a constant behind. */
  isOnlyReachedBy(operations: readonly Operation[]): boolean {
    const usesSum = ({ opcode, args }: Operation): boolean =>
      (opcode === I64_ADD || opcode === I32_ADD) &&
      args[1].form === Form.constant &&
      Math.abs(Number(args[1].immediate) - STAND_IN_DISPLACEMENT) < STAND_IN_DISPLACEMENT / 2;
    return this.isRelative || !operations.some(usesSum);
  }
}
