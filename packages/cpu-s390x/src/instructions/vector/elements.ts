import type { Builder } from '../../definition/builder.js';
import type { VectorRegister } from '../../definition/register-operands.js';
import type { I32, Integer, Value } from '../../ir/value.js';
import { countOf, DOUBLEWORD, element, type Size, WORD, withElement } from './lanes.js';
import { rejectIf } from './rows.js';

/** An index that is out of range is a specification exception. */
export function checkedIndex(build: Builder, size: Size, index: I32): I32 {
  rejectIf(build, index.geU(countOf(size)));
  return index.and(countOf(size) - 1);
}

// Scalar code keeps floats in element 0 of all 32 registers. Going through the register's float views lets compiled
// code leave them in the host's scalar registers.

export function readElement(register: VectorRegister, size: Size, index: I32): Value<Integer> {
  if (index.constant === 0 && size === DOUBLEWORD) return register.long.get().reinterpret();
  if (index.constant === 0 && size === WORD) return register.short.get().reinterpret();
  return element(size, register.vector.get(), index);
}

export function writeElement(register: VectorRegister, size: Size, index: I32, value: Value<Integer>): void {
  if (index.constant === 0 && size === DOUBLEWORD) register.long.set(value.signExtend().reinterpret());
  else if (index.constant === 0 && size === WORD) register.short.set(value.low().reinterpret());
  else register.vector.set(withElement(size, register.vector.get(), index, value));
}
