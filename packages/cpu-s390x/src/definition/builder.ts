import type { ValueType } from '@emu390/core/wasm';
import type { Code, Place } from '../ir/code.js';
import { SCALARS, type Scalar, type TypeOf } from '../ir/opcodes.js';
import type { I32, I64, Input, Value } from '../ir/value.js';
import { Interruption, type InterruptionCode } from '../program-interruption.js';
import { FLOAT_MODE_BITS, ThreadLayout, USUAL_FLOAT_MODE } from '../state/layout.js';
import type { ExtensionRegister } from '../state/registers.js';
import { DOUBLEWORD, type View, WORD } from '../state/views.js';
import type { Condition } from './conditions.js';
import { GeneralRegister, VectorRegister } from './register-operands.js';

/** Guest bytes that are known to be reachable. Offsets count from the first, and must stay inside. */
export interface Span {
  load<Kind extends Scalar>(kind: Kind, offset?: Input<'i32'>): Value<TypeOf<Kind>>;
  store<Kind extends Scalar>(kind: Kind, value: Input<TypeOf<Kind>>, offset?: Input<'i32'>): void;
}

const LONGEST_UNROLLING = 256;

/**
 * What an instruction's meaning is written against. The same text gives the interpreter's handler, where the fields
 * of the instruction are read at run time, and the JIT's code, where they are constants.
 *
 * An instruction must reach its storage, raise its exceptions and take its slow path before it changes anything.
 *
 * The JIT compiles an instruction in line unless, once constants have folded, it still has a loop, sets a register
 * under a condition, or can fail after a store. Such an instruction is just as right, but compiled code calls the
 * interpreter's handler for it.
 */
export abstract class Builder {
  /** @internal */
  constructor(/** @internal */ readonly code: Code) {}

  /** The address of this instruction. */
  abstract readonly address: I64;
  /** The address of the one that follows it, or that follows the EXECUTE whose target it is. */
  abstract readonly nextAddress: I64;
  /** @internal Whether the code may use what only this host has. The interpreter is built once for all hosts. */
  readonly isForThisHost: boolean = false;

  i32(value: Input<'i32'>): I32 {
    return this.code.input('i32', value);
  }

  i64(value: Input<'i64'>): I64 {
    return this.code.input('i64', value);
  }

  /** A constant of any type. A `v128` is given as a 128-bit number. */
  constant<Type extends ValueType>(type: Type, value: Input<Type>): Value<Type> {
    return this.code.input(type, value);
  }

  gpr(number: Input<'i32'>): GeneralRegister {
    return new GeneralRegister(this, this.i32(number));
  }

  vr(number: Input<'i32'>): VectorRegister {
    return new VectorRegister(this, this.i32(number));
  }

  accessRegister(number: Input<'i32'>): Place<'i32'> {
    return this.place(ThreadLayout.accessRegisters, WORD, this.i32(number).shl(2));
  }

  get fpc(): Place<'i32'> {
    return this.place(ThreadLayout.fpc, WORD);
  }

  /** Only a helper can change the program mask. */
  programMask(): I32 {
    return this.place(ThreadLayout.programMask, WORD).get();
  }

  extension(register: ExtensionRegister): Place<'i64'> {
    return this.place(register.offset, DOUBLEWORD);
  }

  /**
   * 1 if the FPC rounds to nearest, enables no trap and already has the inexact flag. The JIT tests this once for a
   * stretch of code, and then gives the constant 1.
   */
  hasUsualFloatMode(): I32 {
    return this.fpc.get().and(FLOAT_MODE_BITS).eq(USUAL_FLOAT_MODE);
  }

  abstract setCondition(condition: Condition): void;
  abstract conditionCode(): I32;
  /** 1 if the bit of the 4-bit `mask` for the current condition code is set, else 0. */
  abstract conditionIsIn(mask: I32): I32;

  /**
   * Faults unless `length` bytes, from 1 to 4096, can be read, or read and written. A span across a page boundary may
   * be a copy, written back when the instruction ends: use at most four at once, and where operands overlap so that
   * it matters, use {@link probe} and single bytes.
   */
  abstract reach(address: I64, length: Input<'i32'>, access: 'read' | 'write'): Span;
  /** Only faults as {@link reach} would. */
  abstract probe(address: I64, length: Input<'i32'>, access: 'read' | 'write'): void;

  /** @internal A hint, which never faults. */
  prefetch(_address: I64): void {}

  load<Kind extends Scalar>(kind: Kind, address: I64): Value<TypeOf<Kind>> {
    return this.reach(address, SCALARS[kind].size, 'read').load(kind);
  }

  store<Kind extends Scalar>(kind: Kind, address: I64, value: Input<TypeOf<Kind>>): void {
    this.reach(address, SCALARS[kind].size, 'write').store(kind, value);
  }

  /** A value made inside a branch or loop must not be used outside it: see `choose` and `variable`. */
  when(condition: I32, then: () => void, otherwise?: () => void): void {
    this.conditionally(condition, () => this.code.when(condition, then, otherwise));
  }

  /** Like {@link when}, for code that should lie out of the way. */
  rarely(condition: I32, then: () => void): void {
    this.conditionally(condition, () => this.code.rarely(condition, then));
  }

  /** Computes only one of the two. */
  choose<Type extends ValueType>(condition: I32, then: () => Value<Type>, otherwise: () => Value<Type>): Value<Type> {
    return this.conditionally(condition, () => this.code.choose(condition, then, otherwise));
  }

  /** Runs `body` with a field as a plain number. A value that is not `allowed` is a specification exception. */
  match<Allowed extends number>(field: I32, allowed: readonly Allowed[], body: (value: Allowed) => void): void {
    const { constant } = field;
    if (allowed.includes(constant as Allowed)) {
      body(constant as Allowed);
    } else if (constant !== undefined || allowed.length === 0) {
      this.raiseIf(this.i32(1), Interruption.specification);
    } else {
      const [first, ...rest] = allowed;
      this.when(
        field.eq(first),
        () => body(first),
        () => this.match(field, rest, body),
      );
    }
  }

  /** Runs `body` for each index below `count`. A constant count unrolls. */
  repeat(count: Input<'i32'>, body: (index: I32) => void): void {
    const limit = this.i32(count);
    if (limit.constant !== undefined && limit.constant <= LONGEST_UNROLLING) {
      for (let index = 0; index < limit.constant; index++) body(this.i32(index));
      return;
    }
    const next = this.variable(this.i32(0));
    this.loop((exitIf) => {
      const index = next.get();
      exitIf(index.ge(limit));
      body(index);
      next.set(index.add(1));
    });
  }

  /** Repeats `body` until it exits. Nothing can preempt it, so bound it, as by a page of storage. */
  loop(body: (exitIf: (condition: I32) => void) => void): void {
    this.code.loop((exit) => body((condition) => this.code.branchIf(condition, exit)));
  }

  variable<Type extends ValueType>(initial: Value<Type>): Place<Type> {
    return this.code.variable(initial);
  }

  abstract raiseIf(condition: I32, code: InterruptionCode): void;
  /** Leaves the whole instruction to its helper if `condition` holds. That is slow, so it should be rare. */
  abstract slowPathIf(condition: I32): void;

  /** Must come last, outside any `when`, in a row marked as a branch. `isReturn` only guides the JIT. */
  abstract jump(target: I64, taken?: I32, isReturn?: I32): void;
  /** Like {@link jump}, to code that is expected to come back to the next instruction. */
  abstract call(target: I64, taken?: I32): void;

  /** @internal */
  abstract supervisorCall(number: I32): void;
  /** @internal Runs the instruction at `target` with `modifier` ORed into its second byte. */
  abstract execute(target: I64, modifier: I32): void;
  /** @internal The register at `offset` plus `index` of the thread's layout. */
  abstract place<Type extends ValueType>(offset: number, view: View<Type>, index?: I32): Place<Type>;

  /** @internal */
  protected conditionally<Result>(_condition: I32, build: () => Result): Result {
    return build();
  }
}
