import { Errno, fail } from '@emu390/core';
import { isValidFpc, type Registers } from '@emu390/cpu-s390x';
import { field, type StructValue, struct } from '../abi/struct.js';

const COUNT = 16;
const doublewords = (count: number) => field.array(field.exact64, count);

function each<Value>(get: (index: number) => Value, count: number = COUNT): Value[] {
  const values: Value[] = [];
  for (let index = 0; index < count; index++) values.push(get(index));
  return values;
}

/** `_sigregs` */
export const SavedRegisters = struct({
  pswMask: field.exact64,
  pswAddress: field.exact64,
  general: doublewords(COUNT),
  access: field.array(field.u32, COUNT),
  fpc: field.u32,
  float: doublewords(COUNT),
});
type SavedRegisters = StructValue<typeof SavedRegisters>;

/** `_sigregs_ext`: the right halves of vector registers 0 to 15, and both halves of 16 to 31. */
export const SavedVectors = struct({
  low: doublewords(COUNT),
  high: doublewords(2 * COUNT),
  reserved: field.bytes(128),
});
type SavedVectors = Omit<StructValue<typeof SavedVectors>, 'reserved'>;

export function saveRegisters(registers: Registers): SavedRegisters {
  return {
    pswMask: registers.pswMask,
    pswAddress: registers.exactPc,
    general: each((n) => registers.gpr(n)),
    access: each((n) => registers.accessRegister(n)),
    fpc: registers.fpc,
    float: each((n) => registers.fpr(n)),
  };
}

/** Fails with EINVAL, and changes nothing, if the floating-point control register is not valid. */
export function restoreRegisters(registers: Registers, saved: SavedRegisters): void {
  if (!isValidFpc(saved.fpc)) fail(Errno.EINVAL);
  registers.pswMask = saved.pswMask;
  registers.exactPc = saved.pswAddress;
  registers.fpc = saved.fpc;
  for (let n = 0; n < COUNT; n++) {
    registers.setGpr(n, saved.general[n]);
    registers.setAccessRegister(n, saved.access[n]);
    registers.setFpr(n, saved.float[n]);
  }
}

export function saveVectors(registers: Registers): SavedVectors {
  return {
    low: each((n) => registers.vr(n)),
    high: each(
      (half) => (half & 1 ? registers.vr(COUNT + (half >> 1)) : registers.fpr(COUNT + (half >> 1))),
      2 * COUNT,
    ),
  };
}

/** Call it after {@link restoreRegisters}, which brings back the left halves of the first sixteen. */
export function restoreVectors(registers: Registers, { low, high }: SavedVectors): void {
  for (let n = 0; n < COUNT; n++) {
    registers.setVr(n, (registers.fpr(n) << 64n) | low[n]);
    registers.setVr(COUNT + n, (high[2 * n] << 64n) | high[2 * n + 1]);
  }
}
