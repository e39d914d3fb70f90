import type { Builder } from '../../definition/builder.js';
import {
  type Enhancement,
  type Helper,
  type Instruction,
  instruction,
  type Semantics,
} from '../../definition/instruction.js';
import { type Format, operand } from '../../definition/operands.js';
import type { VectorRegister } from '../../definition/register-operands.js';
import { type Lanes, lanesOf } from '../../ieee/inline/lanes.js';
import { simd } from '../../ir/simd.js';
import type { F32, F64, Float, I32, Integer, V128, Value } from '../../ir/value.js';
import { Facility } from '../../models.js';
import { readElement, writeElement } from './elements.js';
import { countOf, DOUBLEWORD, QUADWORD, WORD, withElement, zeros } from './lanes.js';
import { rejectIf } from './rows.js';

/** The flag that limits an instruction to element 0. The other elements of the result are unpredictable. */
export const SINGLE_ELEMENT = 8;

/** The format control is the size of the elements. */
export const FORMAT_AND_FLAGS = { size: operand.mask(32), flags: operand.mask(28) };
type Controls = { readonly size: I32; readonly flags: I32 };
type FloatSize = typeof WORD | typeof DOUBLEWORD;

/** Short or long numbers: all the elements of a register, or only the first. */
export class HostForm {
  /** For all elements at once. */
  readonly lanes: Lanes;
  /** For one of them. */
  readonly scalar: Lanes;

  constructor(
    build: Builder,
    readonly size: FloatSize,
    readonly isSingle: boolean,
  ) {
    this.scalar = lanesOf(build, size === WORD ? 'f32' : 'f64');
    this.lanes = isSingle ? this.scalar : lanesOf(build, size === WORD ? 'f32x4' : 'f64x2');
  }

  get(register: VectorRegister): Value {
    if (!this.isSingle) return register.vector.get();
    return this.size === WORD ? register.short.get() : register.long.get();
  }

  set(register: VectorRegister, value: Value): void {
    if (!this.isSingle) register.vector.set(value as V128);
    else if (this.size === WORD) register.short.set(value as F32);
    else register.long.set(value as F64);
  }

  /** The bits of each element. */
  integers(register: VectorRegister): Value<Integer>[] {
    const length = this.isSingle ? 1 : countOf(this.size);
    return Array.from({ length }, (_, index) => readElement(register, this.size, this.lanes.build.i32(index)));
  }

  floats(register: VectorRegister): Value<Float>[] {
    if (this.isSingle) return [this.get(register) as Value<Float>];
    const [shape, count] = [this.size === WORD ? 'f32x4' : 'f64x2', countOf(this.size)] as const;
    const vector = register.vector.get();
    return Array.from({ length: count }, (_, index) => simd.extract(shape, vector, count - 1 - index));
  }

  setIntegers(register: VectorRegister, elements: readonly Value<Integer>[]): void {
    const [first] = elements;
    if (this.isSingle) writeElement(register, this.size, first.code.i32(0), first);
    else register.vector.set(elements.reduce((all, each, i) => withElement(this.size, all, i, each), zeros(first)));
  }

  setFloats(register: VectorRegister, elements: readonly Value[]): void {
    this.setIntegers(
      register,
      elements.map((each) => (each as Value<Float>).reinterpret()),
    );
  }

  /** An element of ones if `truth` is 1, or of zeros. */
  maskOf(truth: I32): Value<Integer> {
    const mask = truth.code.i32(0).sub(truth);
    return this.size === WORD ? mask : mask.signExtend();
  }
}

export interface Bodies {
  host(form: HostForm): void;
  /** Left out, the extended format is a specification exception. */
  extended?(): void;
}

/** Builds the body for the form that the controls name. `allowedFlags` are those besides {@link SINGLE_ELEMENT}. */
export function byForm(
  build: Builder,
  { size, flags }: Controls,
  allowedFlags: number,
  { host, extended }: Bodies,
): void {
  rejectIf(build, flags.and(~(SINGLE_ELEMENT | allowedFlags)));
  build.match(size, extended ? [DOUBLEWORD, WORD, QUADWORD] : [DOUBLEWORD, WORD], (known) => {
    if (known === QUADWORD) extended?.();
    else {
      const body = (isSingle: boolean) => (): void => host(new HostForm(build, known, isSingle));
      build.when(flags.and(SINGLE_ELEMENT), body(true), body(false));
    }
  });
}

export const leaveToHelper = (build: Builder) => (): void => build.slowPathIf(build.i32(1));

/** A row of the first vector facility, which had only the long format. */
export function floatRow<Of extends Format & typeof FORMAT_AND_FLAGS>(
  mnemonic: string,
  opcode: number,
  format: Of,
  semantics: Semantics<NoInfer<Of>>,
  helper?: Helper<NoInfer<Of>>,
  enhancement: Enhancement<typeof FORMAT_AND_FLAGS> = {
    facility: Facility.vectorEnhancements1,
    isUsed: ({ size }) => size.ne(DOUBLEWORD),
  },
): Instruction {
  return instruction(mnemonic, opcode, format, semantics, {
    facility: Facility.vector,
    helper,
    enhancement: enhancement as Enhancement<Of>,
  });
}
