import { GuestOpcode, type Operation } from '@emu390/cpu-s390x/back-end';
import { Control, field } from '../layout.js';
import { Alu, General, Shift, Vector, VectorUnary } from '../x64/instructions.js';
import { Memory, NO_REGISTER, type Register, type Size } from '../x64/operands.js';
import { isPending } from './conditions.js';
import type { Encoder } from './encoder.js';
import { immediateOf, isConstant, isIntegral, Op, sizeOf, ZERO } from './operation.js';
import { TEMPORARY } from './values.js';

const WIDTHS: Readonly<Record<string, number>> = {
  u8: 1,
  s8: 1,
  u16: 2,
  s16: 2,
  i32: 4,
  f32: 4,
  i64: 8,
  f64: 8,
  v128: 16,
};
/** In place of a hint: a float will only be stored, for which a general register will do. */
export const ANY_GENERAL = -2;

const widthOfAccess = (access: Operation): number => WIDTHS[access.extra as string];

/**
 * Loads and stores of guest memory. The arguments of one are a base, an index and an offset, and its `immediate` is a
 * displacement.
 */
export class Accesses {
  /** It is added to every address. */
  extraDisplacement = 0;
  /** The loads of the instruction at hand whose bytes stay in the guest's order, because they are only stored again. */
  private readonly unswapped = new Set<Operation>();

  constructor(
    private readonly encoder: Encoder,
    /** Whether addresses are the guest's, and not the host's. */
    private readonly inWindow: boolean,
  ) {}

  /** Notes a load that is stored as it is. Uses must have been counted. */
  planCopy(store: Operation): void {
    const value = store.args[3];
    if (value.opcode === GuestOpcode.load && value.uses === 1 && widthOfAccess(value) === widthOfAccess(store)) {
      this.unswapped.add(value);
    }
  }

  /** The two reversals cancel. */
  loadReversed(reversal: Operation, hint: Register): boolean {
    const value = reversal.args[0];
    if (value.opcode !== GuestOpcode.load || !isPending(value) || widthOfAccess(value) !== sizeOf(reversal))
      return false;
    value.uses = 0;
    this.loadInto(reversal, value, hint, true);
    return true;
  }

  load(access: Operation, hint: Register): void {
    this.loadInto(access, access, hint, this.unswapped.size > 0 && this.unswapped.has(access));
  }

  store(access: Operation): void {
    const { encoder } = this;
    const { asm, values } = encoder;
    const width = widthOfAccess(access);
    let value = access.args[3];
    let isInOrder = width === 1 || (this.unswapped.size > 0 && this.unswapped.has(value));
    if (value.opcode === Op.reverseBytes && isPending(value) && sizeOf(value) === width) {
      value.uses = 0;
      value = value.args[0];
      isInOrder = true;
    }
    encoder.compute(value, ANY_GENERAL);
    this.unswapped.delete(value);
    const address = this.addressOf(access);
    const immediate = width === 16 || (isInOrder && width > 1) ? undefined : reversedImmediate(value, width as Size);
    if (immediate !== undefined) {
      asm.movImmediate(width as Size, address, immediate);
    } else if (width < 16) {
      asm.general(isInOrder ? General.movStore : General.movbeStore, width as Size, values.general(value), address);
    } else if (isInOrder || value.immediate === 0n) {
      asm.vectorUnary(VectorUnary.vmovdquStore, values.vector(value), address);
    } else {
      asm.vector(Vector.vpshufb, TEMPORARY, values.vector(value), field(Control.reversal));
      asm.vectorUnary(VectorUnary.vmovdquStore, TEMPORARY, address);
    }
    this.releaseAddress(access);
    values.release(value);
    values.unlock();
  }

  /** Computes the parts of an address. It keeps at most two registers. */
  addressOf({ args, immediate }: Operation): Memory {
    const { encoder } = this;
    const { asm, values } = encoder;
    const base = args[0];
    const index = args[1];
    const offset = args[2];
    encoder.compute(offset);
    encoder.compute(index);
    encoder.compute(base);
    let displacement = (immediate as number) + this.extraDisplacement;
    let second = NO_REGISTER;
    if (isConstant(offset)) {
      displacement += offset.immediate as number;
      if (index !== ZERO) second = values.general(index);
    } else {
      const source = values.generalOperand(offset);
      second = offset.uses === 1 && values.isSpare(offset) ? (source as Register) : values.takeGeneral();
      asm.mov(4, second, source);
      if (index !== ZERO) asm.alu(Alu.add, 8, second, values.generalOperand(index));
      values.keepOnly(second);
    }
    return new Memory(values.general(base), displacement, second, 0, this.inWindow);
  }

  releaseAddress({ args }: Operation): void {
    const { values } = this.encoder;
    values.release(args[0]);
    values.release(args[1]);
    values.release(args[2]);
  }

  private loadInto(result: Operation, access: Operation, hint: Register, keepsOrder: boolean): void {
    const { asm, values } = this.encoder;
    const kind = access.extra as string;
    const width = WIDTHS[kind];
    const address = this.addressOf(access);
    this.releaseAddress(access);
    if (width === 16) {
      const target = values.takeVector();
      asm.vectorUnary(VectorUnary.vmovdqu, target, address);
      if (!keepsOrder) asm.vector(Vector.vpshufb, target, target, field(Control.reversal));
      values.hold(result, target);
      return;
    }
    const target = values.generalFor(hint, address.base);
    if (width >= 4) {
      asm.general(keepsOrder ? General.mov : General.movbe, width as Size, target, address);
    } else if (width === 1) {
      asm.general(kind === 's8' ? General.movsxByte : General.movzxByte, 4, target, address);
    } else {
      asm.general(General.movzxWord, 4, target, address);
      if (!keepsOrder) asm.bswap(4, target);
      if (!keepsOrder) asm.shift(kind === 's16' ? Shift.sar : Shift.shr, 4, target, 16);
    }
    if (isIntegral(result) || hint !== NO_REGISTER || keepsOrder) {
      values.hold(result, target);
    } else {
      const vector = values.takeVector();
      values.move(vector, target, width);
      values.hold(result, vector);
    }
  }
}

const scratch = new DataView(new ArrayBuffer(8));

/** The immediate that stores a constant in the guest's order, if there is one. */
function reversedImmediate(value: Operation, size: Size): number | undefined {
  const immediate = immediateOf(value, size);
  if (immediate === undefined || size === 1) return immediate;
  if (size === 8) return immediate === 0 || immediate === -1 ? immediate : undefined;
  scratch.setInt32(0, immediate, true);
  return size === 4 ? scratch.getInt32(0) : scratch.getInt16(0);
}
