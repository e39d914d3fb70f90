import type { ValueType } from '@emu390/core/wasm';
import { simd } from '../ir/simd.js';
import type { F32, F64, I32, I64, V128, Value } from '../ir/value.js';

/** A way to see a register: all of it, or one part. The views of a register nest. */
export interface View<Type extends ValueType = ValueType> {
  readonly type: Type;
  /** From the start of the register in the thread's layout. */
  readonly offset: number;
  readonly size: number;
}

export const WORD: View<'i32'> = { type: 'i32', offset: 0, size: 4 };
export const DOUBLEWORD: View<'i64'> = { type: 'i64', offset: 0, size: 8 };
export const VECTOR: View<'v128'> = { type: 'v128', offset: 0, size: 16 };
export const LONG_FLOAT: View<'f64'> = { type: 'f64', offset: 8, size: 8 };
export const SHORT_FLOAT: View<'f32'> = { type: 'f32', offset: 12, size: 4 };

const HIGH_HALF = -(2 ** 32);

export function joinHalves(high: I32, low: I32): I64 {
  return high.zeroExtend().shl(32).or(low.zeroExtend());
}

/** The part of `whole` that a narrower view sees. */
export function narrow(whole: Value, view: View): Value {
  if (view === WORD) return (whole as I64).low();
  if (whole.type === 'f64') return (whole as F64).reinterpret().high().reinterpret();
  return view === LONG_FLOAT ? simd.extract('f64x2', whole as V128, 1) : simd.extract('f32x4', whole as V128, 3);
}

/** `whole` with the value of a narrower view put in. */
export function overlay(whole: Value, part: Value): Value {
  if (part.type === 'i32') return (whole as I64).and(HIGH_HALF).or((part as I32).zeroExtend());
  if (whole.type === 'f64')
    return joinHalves((part as F32).reinterpret(), (whole as F64).reinterpret().low()).reinterpret();
  if (part.type === 'f64') return simd.replace('f64x2', whole as V128, 1, part as F64);
  return simd.replace('f32x4', whole as V128, 3, part as F32);
}
