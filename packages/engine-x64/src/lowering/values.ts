import { Form, type Operation, ThreadLayout } from '@emu390/cpu-s390x/back-end';
import { Area, field } from '../layout.js';
import type { Assembler } from '../x64/assembler.js';
import { Transfer, Vector, VectorUnary } from '../x64/instructions.js';
import { NO_REGISTER, type Operand, RAX, RCX, RDX, type Register, XMM0 } from '../x64/operands.js';
import { bitsOf, isIntegral, sizeOf, widthOf } from './operation.js';

/** An operation's `local` is a register, or this plus an offset in the arena, or {@link NOWHERE}. */
export const IN_MEMORY = 32;
export const NOWHERE = -1;

/** Any single operation may use these, so nothing is kept in them across a branch. */
export const SCRATCH = (1 << RAX) | (1 << RCX) | (1 << RDX);
/** These three belong to the operation that is being encoded. */
export const [TEMPORARY, SECOND_TEMPORARY, THIRD_TEMPORARY] = [XMM0 + 15, XMM0 + 14, XMM0 + 13];
const VECTOR_POOL = 0x1fff << XMM0;
/** These are kept free when a branch opens. */
const SPARE_VECTORS = 0x1f00 << XMM0;
const SPILL_SIZE = 16;

const lowestBit = (mask: number): Register => 31 - Math.clz32(mask & -mask);
export const isGeneral = (place: Operand): place is Register => typeof place === 'number' && place < XMM0;

/**
 * Keeps track of where the values of one instruction are. A value may *reside* in the guest register that it came from,
 * until that is written. Nothing here changes the flags.
 */
export class Values {
  /** How many branches and loops are open. A value moves only at the depth where it was made. */
  depth = 0;
  private held = 0;
  /** The registers that the present operation has been given. */
  private locked = 0;
  private readonly holders: (Operation | undefined)[] = new Array(32).fill(undefined);
  private readonly depths = new Int8Array(32);
  private readonly residents: Operation[] = [];
  private nextSpill = 0;
  /** The registers that still have what was last moved to or from one of the thread's, and which bytes that was. */
  private copies = 0;
  private readonly copied = new Int32Array(32);
  private readonly copiedWidths = new Int32Array(32);

  constructor(
    private readonly asm: Assembler,
    private readonly generalPool: number,
    /** The offset of the first place for values that have no register. */
    private readonly spills: number,
    /** Whether every write to the thread's registers is given to {@link noteCopy}. */
    private readonly keepsCopies: boolean,
  ) {}

  reset(): void {
    this.depth = this.held = this.locked = 0;
    if (this.residents.length > 0) this.residents.length = 0;
    this.nextSpill = this.spills;
  }

  /** The present operation is encoded. */
  unlock(): void {
    this.locked = 0;
  }

  /** Where a computed value is. It stays there for the present operation. */
  placeOf({ local }: Operation): Operand {
    if (local >= IN_MEMORY) return field(local - IN_MEMORY);
    if (local === NOWHERE) throw new Error('a value is used before it is computed');
    this.locked |= 1 << local;
    return local;
  }

  /** A general register or memory that has the value. */
  generalOperand(value: Operation): Operand {
    return value.local >= IN_MEMORY && this.copyOf(value, this.generalPool) < 0
      ? field(value.local - IN_MEMORY)
      : this.general(value);
  }

  general(value: Operation): Register {
    return value.local >= 0 && value.local < XMM0
      ? (this.placeOf(value) as Register)
      : this.fetch(value, this.generalPool);
  }

  /** Memory has only as many bytes as the value. */
  vectorOperand(value: Operation): Operand {
    if (value.form === Form.constant && value.immediate) return this.constantOf(value);
    return value.local >= IN_MEMORY && this.copyOf(value, VECTOR_POOL) < 0
      ? field(value.local - IN_MEMORY)
      : this.vector(value);
  }

  vector(value: Operation): Register {
    return value.local >= XMM0 && value.local < IN_MEMORY
      ? (this.placeOf(value) as Register)
      : this.fetch(value, VECTOR_POOL);
  }

  isInVector(value: Operation): boolean {
    return value.local < IN_MEMORY ? value.local >= XMM0 : this.copyOf(value, VECTOR_POOL) >= 0;
  }

  /** `width` bytes of the thread's registers were written, from `source` unless that is no register. */
  noteCopy(local: number, width: number, source: Register): void {
    for (let rest = this.copies; rest !== 0; rest &= rest - 1) {
      const register = lowestBit(rest);
      if (this.copied[register] < local + width && local < this.copied[register] + this.copiedWidths[register])
        this.copies &= ~(1 << register);
    }
    if (source >= 0) this.remember(source, local, width);
  }

  /** Other code has used the scratch registers, or other ways lead here. */
  forgetCopies(): void {
    this.copies = 0;
  }

  /** Moves `size` bytes, by default the value's own. */
  copyTo(target: Register, value: Operation, size: number = widthOf(value)): void {
    const { asm } = this;
    const copy =
      value.local >= IN_MEMORY ? this.copyOf(value, target < XMM0 ? this.generalPool : VECTOR_POOL) : value.local;
    if (value.form !== Form.constant) this.move(target, copy >= 0 ? copy : field(value.local - IN_MEMORY), size);
    else if (target < XMM0) asm.movImmediate(sizeOf(value), target, bitsOf(value));
    else if (bitsOf(value)) asm.vectorUnary(VectorUnary.vmovdqu, target, this.constantOf(value));
    else asm.vector(Vector.vpxor, target, target, target);
  }

  /** At most one of the two is in memory. */
  move(target: Operand, source: Operand, size: number): void {
    const { asm } = this;
    if (target === source) return;
    const toVector = typeof target === 'number' && target >= XMM0;
    const fromVector = typeof source === 'number' && source >= XMM0;
    if (!toVector && !fromVector) asm.mov(size as 4 | 8, target, source);
    else if (toVector && (fromVector || size === 16)) asm.vectorUnary(VectorUnary.vmovdqu, target, source);
    else if (toVector) asm.vectorUnary(size === 4 ? Transfer.vmovd : Transfer.vmovq, target, source);
    else if (size === 16) asm.vectorUnary(VectorUnary.vmovdquStore, source as Register, target);
    else asm.vectorUnary(size === 4 ? Transfer.vmovdStore : Transfer.vmovqStore, source as Register, target);
  }

  /** A register for the present operation alone, unless it is given to {@link hold}. */
  takeGeneral(): Register {
    return this.take(this.generalPool);
  }

  takeVector(): Register {
    return this.take(VECTOR_POOL);
  }

  /** Clears these scratch registers for the present operation. */
  takeExactly(mask: number): void {
    this.spillAll(mask);
    this.locked |= mask;
    this.copies &= ~mask;
  }

  /** Counts one use off. */
  release(value: Operation): void {
    if (value.form === Form.constant || --value.uses > 0) return;
    const { local } = value;
    if (local >= 0 && local < IN_MEMORY && this.holders[local] === value) this.held &= ~(1 << local);
  }

  /** The vector register for a result. It may be that of a source that is spent, if no other is free. */
  vectorFor(source: Register): Register {
    const isCrowded = (VECTOR_POOL & ~this.held & ~this.locked & ~this.copies) === 0;
    return this.isSpent(source) && (isCrowded || !(this.copies & (1 << source))) ? source : this.takeVector();
  }

  /** Whether a register of the pool has no value that is still needed. */
  isSpent(place: Operand): place is Register {
    return typeof place === 'number' && ((this.generalPool | VECTOR_POOL) & ~this.held & (1 << place)) !== 0;
  }

  /** Whether a value has a register of the pool that its last user may overwrite. */
  isSpare({ local }: Operation): boolean {
    return local >= 0 && local < XMM0 && (this.generalPool & (1 << local)) !== 0 && this.depths[local] === this.depth;
  }

  /** Of the registers that the present operation was given, it needs only this one. */
  keepOnly(register: Register): void {
    this.locked = 1 << register;
    this.copies &= ~this.locked;
  }

  /** The general register for a result: the guest's `hint` if nothing needs that any more, or `spent` if it is. */
  generalFor(hint: Register, spent: Operand = NO_REGISTER): Register {
    if (hint >= 0 && !this.isInhabited(hint)) return hint;
    if (spent === NO_REGISTER || !isGeneral(spent) || !this.isSpent(spent)) return this.takeGeneral();
    this.copies &= ~(1 << spent);
    return spent;
  }

  /** The register has the value, and the present operation is encoded. */
  hold(value: Operation, register: Register): void {
    value.local = register;
    this.locked = 0;
    this.copies &= ~(1 << register);
    if (value.uses === 0 || !((this.generalPool | VECTOR_POOL) & (1 << register))) return;
    this.held |= 1 << register;
    this.holders[register] = value;
    this.depths[register] = this.depth;
  }

  /** Gives a variable its place for good. */
  settleVariable(variable: Operation): void {
    const free =
      (isIntegral(variable) ? this.generalPool & ~SCRATCH : VECTOR_POOL & ~SPARE_VECTORS) & ~this.held & ~this.locked;
    if (free === 0) {
      variable.local = this.newSpill();
      return;
    }
    this.hold(variable, lowestBit(free));
    this.depths[variable.local] = -1;
  }

  reside(value: Operation, local: number): void {
    value.local = local;
    this.residents.push(value);
  }

  /** Moves the values that reside in a guest register elsewhere. In memory, it has `width` bytes. */
  evict(local: number, width: number): void {
    const { residents } = this;
    for (let index = 0; index < residents.length; index++) {
      const value = residents[index];
      if (value.uses === 0) continue;
      const overlaps =
        local < IN_MEMORY
          ? value.local === local
          : value.local >= IN_MEMORY && value.local < local + width && local < value.local + widthOf(value);
      if (overlaps) this.moveOut(index--);
    }
  }

  evictAll(): void {
    for (let index = 0; index < this.residents.length; index++)
      if (this.residents[index].uses > 0) this.moveOut(index--);
  }

  /** Called before a branch or a loop, inside which older values must stay where they are. */
  makeRoom(isLoop: boolean): void {
    this.spillAll(SCRATCH | SPARE_VECTORS);
    if (isLoop) this.forgetCopies();
  }

  /** A register of the pool with a value that is not in one. The present operation may overwrite it only as its target. */
  private fetch(value: Operation, pool: number): Register {
    const copy = value.local >= IN_MEMORY ? this.copyOf(value, pool) : NO_REGISTER;
    if (copy >= 0) {
      this.locked |= 1 << copy;
      return copy;
    }
    const register = this.take(pool);
    // A value that has just been stored is sooner moved between the two kinds of register than loaded again.
    const other = value.local >= IN_MEMORY && value.type !== 'v128' ? this.copyOf(value, ~pool) : NO_REGISTER;
    if (other >= 0) this.move(register, other, widthOf(value));
    else this.copyTo(register, value);
    if (value.local >= IN_MEMORY) this.remember(register, value.local, widthOf(value));
    return register;
  }

  private copyOf(value: Operation, pool: number): Register {
    for (let rest = this.copies & pool; rest !== 0; rest &= rest - 1) {
      const register = lowestBit(rest);
      if (this.copied[register] === value.local && this.copiedWidths[register] >= widthOf(value)) return register;
    }
    return NO_REGISTER;
  }

  private remember(register: Register, local: number, width: number): void {
    const isOfThread = local - IN_MEMORY < ThreadLayout.size;
    if (!this.keepsCopies || !isOfThread || this.depth > 0 || !((this.generalPool | VECTOR_POOL) & (1 << register)))
      return;
    this.copies |= 1 << register;
    this.copied[register] = local;
    this.copiedWidths[register] = width;
  }

  private moveOut(index: number): void {
    const [value] = this.residents.splice(index, 1);
    const { locked } = this;
    const register = isIntegral(value) || value.local < XMM0 ? this.takeGeneral() : this.takeVector();
    this.copyTo(register, value);
    this.hold(value, register);
    this.locked = locked;
  }

  private isInhabited(register: Register): boolean {
    const { residents } = this;
    for (let index = 0; index < residents.length; index++) {
      if (residents[index].local === register && residents[index].uses > 0) return true;
    }
    return false;
  }

  private constantOf(value: Operation): Operand {
    return this.asm.constant(BigInt.asUintN(8 * widthOf(value), BigInt(bitsOf(value))));
  }

  private take(pool: number): Register {
    let free = pool & ~this.held & ~this.locked;
    for (let rest = pool & ~this.locked; free === 0; rest &= rest - 1) {
      if (rest === 0) throw new Error('an operation needs more registers than there are');
      if (this.depths[lowestBit(rest)] !== this.depth) continue;
      free = rest & -rest;
      this.spillAll(free);
    }
    if (free & ~this.copies) free &= ~this.copies;
    this.locked |= free & -free;
    this.copies &= ~(free & -free);
    return lowestBit(free);
  }

  private spillAll(mask: number): void {
    for (let rest = mask & this.held; rest !== 0; rest &= rest - 1) {
      const register = lowestBit(rest);
      const value = this.holders[register] as Operation;
      value.local = this.newSpill();
      this.move(field(value.local - IN_MEMORY), register, widthOf(value));
    }
    this.held &= ~mask;
  }

  private newSpill(): number {
    if (this.nextSpill >= Area.spillsEnd) throw new Error('the instruction has too many values');
    this.nextSpill += SPILL_SIZE;
    return IN_MEMORY + this.nextSpill - SPILL_SIZE;
  }
}
