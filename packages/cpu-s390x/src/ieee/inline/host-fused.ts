import { encodeModule } from '@emu390/core/wasm';
import { Code } from '../../ir/code.js';
import { emitFunction } from '../../ir/emit.js';
import { SIMD_PREFIX } from '../../ir/opcodes.js';
import { simd } from '../../ir/simd.js';
import type { F64, V128 } from '../../ir/value.js';

export const RELAXED_MULTIPLY_ADD = { f32x4: SIMD_PREFIX | 0x105, f64x2: SIMD_PREFIX | 0x107 } as const;

export function hostMultiplyAdd(shape: 'f32x4' | 'f64x2', operands: readonly V128[]): V128 {
  return operands[0].code.pure('v128', RELAXED_MULTIPLY_ADD[shape], operands);
}

function probe(): boolean {
  const code = new Code({ params: ['f64', 'f64', 'f64'], result: 'f64' });
  const operands = code.parameters.map((parameter) => simd.splat('f64x2', parameter as F64));
  code.return(simd.extract('f64x2', hostMultiplyAdd('f64x2', operands), 0));
  const bytes = encodeModule({ functions: [emitFunction('multiplyAdd', code)] });
  if (!WebAssembly.validate(bytes)) return false;
  const env = { memory: new WebAssembly.Memory({ initial: 0 }) };
  const { exports } = new WebAssembly.Instance(new WebAssembly.Module(bytes), { env });
  const multiplyAdd = exports.multiplyAdd as (left: number, right: number, addend: number) => number;
  return multiplyAdd(1 + 2 ** -30, 1 - 2 ** -30, -1) === -(2 ** -60);
}

let isFused: boolean | undefined;

/**
 * Whether the host has relaxed SIMD and rounds its multiply-add only once. WebAssembly leaves that open, but an engine
 * must keep to its choice.
 */
export function hostFusesMultiplyAdd(): boolean {
  isFused ??= probe();
  return isFused;
}
