import type { Place } from '../ir/code.js';
import type { I32, Input } from '../ir/value.js';
import { ThreadLayout } from '../state/layout.js';
import { DOUBLEWORD, joinHalves, LONG_FLOAT, SHORT_FLOAT, VECTOR, WORD } from '../state/views.js';
import type { Builder } from './builder.js';

/** A general register. Setting a half leaves the other half alone. */
export class GeneralRegister {
  /** @internal */
  constructor(
    private readonly build: Builder,
    readonly number: I32,
  ) {}

  get whole(): Place<'i64'> {
    return this.build.place(ThreadLayout.generalRegisters, DOUBLEWORD, this.number.shl(3));
  }

  /** Bits 32 to 63. */
  get low(): Place<'i32'> {
    return this.build.place(ThreadLayout.generalRegisters, WORD, this.number.shl(3));
  }

  /** Bits 0 to 31. */
  get high(): Place<'i32'> {
    const { whole, low, build } = this;
    return {
      get: () => whole.get().high(),
      set: (value) => whole.set(joinHalves(build.i32(value), low.get())),
    };
  }

  /** The register `distance` further on; register 0 follows register 15. */
  plus(distance: Input<'i32'>): GeneralRegister {
    return new GeneralRegister(this.build, this.number.add(distance).and(15));
  }
}

/** A vector register, whose left part is the floating-point register with the same number. */
export class VectorRegister {
  /** @internal */
  constructor(
    private readonly build: Builder,
    readonly number: I32,
  ) {}

  get vector(): Place<'v128'> {
    return this.build.place(ThreadLayout.vectorRegisters, VECTOR, this.number.shl(4));
  }

  /** Bits 0 to 63. Moving a float, a NaN too, keeps all its bits. */
  get long(): Place<'f64'> {
    return this.build.place(ThreadLayout.vectorRegisters, LONG_FLOAT, this.number.shl(4));
  }

  /** Bits 0 to 31. */
  get short(): Place<'f32'> {
    return this.build.place(ThreadLayout.vectorRegisters, SHORT_FLOAT, this.number.shl(4));
  }

  plus(distance: Input<'i32'>): VectorRegister {
    return new VectorRegister(this.build, this.number.add(distance).and(31));
  }
}
