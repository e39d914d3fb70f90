import { Errno, fail } from '@emu390/core';
import type { Registers } from '@emu390/cpu-s390x';
import { field, type StructValue, struct } from '../abi/struct.js';

const COUNT = 16;
const doublewords = (count: number) => field.array(field.exact64, count);
const each = <Value>(get: (register: number) => Value): Value[] => Array.from({ length: COUNT }, (_, n) => get(n));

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

/** Translation and interruptions on, problem state, 64-bit addresses. */
const USER_PSW_MASK = 0x0705_0001_8000_0000n;
const CONDITION_CODE_SHIFT = 44n;
const PROGRAM_MASK_SHIFT = 40n;

const FPC_RESERVED_BITS = 0x0303_0088;
const FPC_ROUNDING_MODE = 0x7;
const VALID_ROUNDING_MODES = [0, 1, 2, 3, 7];

export function saveRegisters(registers: Registers): SavedRegisters {
  const { cc, programMask } = registers;
  return {
    pswMask: USER_PSW_MASK | (BigInt(cc) << CONDITION_CODE_SHIFT) | (BigInt(programMask) << PROGRAM_MASK_SHIFT),
    pswAddress: registers.exactPc,
    general: each((n) => registers.gpr(n)),
    access: each((n) => registers.accessRegister(n)),
    fpc: registers.fpc,
    float: each((n) => registers.fpr(n)),
  };
}

/** Fails with EINVAL, and changes nothing, if the floating-point control register is not valid. */
export function restoreRegisters(registers: Registers, saved: SavedRegisters): void {
  if (saved.fpc & FPC_RESERVED_BITS || !VALID_ROUNDING_MODES.includes(saved.fpc & FPC_ROUNDING_MODE))
    fail(Errno.EINVAL);
  registers.cc = Number(saved.pswMask >> CONDITION_CODE_SHIFT);
  registers.programMask = Number(saved.pswMask >> PROGRAM_MASK_SHIFT);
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
    high: each((n) => [registers.fpr(COUNT + n), registers.vr(COUNT + n)]).flat(),
  };
}

/** Call it after {@link restoreRegisters}, which brings back the left halves of the first sixteen. */
export function restoreVectors(registers: Registers, { low, high }: SavedVectors): void {
  for (let n = 0; n < COUNT; n++) {
    registers.setVr(n, (registers.fpr(n) << 64n) | low[n]);
    registers.setVr(COUNT + n, (high[2 * n] << 64n) | high[2 * n + 1]);
  }
}
