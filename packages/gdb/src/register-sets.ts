import { Errno, fail } from '@emu390/core';
import { isValidFpc, type Registers } from '@emu390/cpu-s390x';
import type { Kernel, RegisterSet, ThreadRegister } from '@emu390/linux';

const VECTOR_FACILITY = 129;

interface Bank extends Pick<ThreadRegister, 'bits' | 'type'> {
  readonly name: (number: number) => string;
  readonly get: (registers: Registers, number: number) => bigint | number;
  readonly set: (registers: Registers, number: number, bits: bigint) => void;
}

function bank(count: number, { name, get, set, ...shape }: Bank, first = 0): ThreadRegister[] {
  return Array.from({ length: count }, (_, index) => ({
    ...shape,
    name: name(first + index),
    get: ({ registers }) => BigInt.asUintN(shape.bits, BigInt(get(registers, first + index))),
    set: ({ registers }, bits) => set(registers, first + index, bits),
  }));
}

function core(): RegisterSet {
  const psw: ThreadRegister[] = [
    {
      name: 'pswm',
      bits: 64,
      get: ({ registers }) => registers.pswMask,
      set({ registers }, bits) {
        registers.pswMask = bits;
      },
    },
    {
      name: 'pswa',
      bits: 64,
      get: ({ registers }) => registers.exactPc,
      set({ registers }, bits) {
        registers.exactPc = bits;
      },
    },
  ];
  const general = bank(16, {
    name: (n) => `r${n}`,
    bits: 64,
    get: (all, n) => all.gpr(n),
    set: (all, n, bits) => all.setGpr(n, bits),
  });
  return { name: 'org.gnu.gdb.s390.core', group: 'general', registers: [...psw, ...general] };
}

function access(): RegisterSet {
  const registers = bank(16, {
    name: (n) => `acr${n}`,
    bits: 32,
    get: (all, n) => all.accessRegister(n),
    set: (all, n, bits) => all.setAccessRegister(n, Number(bits)),
  });
  return { name: 'org.gnu.gdb.s390.acr', group: 'access', registers };
}

function float(): RegisterSet {
  const control: ThreadRegister = {
    name: 'fpc',
    bits: 32,
    get: ({ registers }) => BigInt(registers.fpc),
    set({ registers }, bits) {
      registers.fpc = isValidFpc(Number(bits)) ? Number(bits) : fail(Errno.EINVAL);
    },
  };
  const data = bank(16, {
    name: (n) => `f${n}`,
    bits: 64,
    type: 'float',
    get: (all, n) => all.fpr(n),
    set: (all, n, bits) => all.setFpr(n, bits),
  });
  return { name: 'org.gnu.gdb.s390.fpr', group: 'float', registers: [control, ...data] };
}

/** GDB joins the first sixteen from their floating-point registers and these right halves. */
function vector(): RegisterSet {
  const get: Bank['get'] = (all, n) => all.vr(n);
  const halves = bank(16, {
    name: (n) => `v${n}l`,
    bits: 64,
    get,
    set: (all, n, bits) => all.setVr(n, (all.fpr(n) << 64n) | bits),
  });
  const whole = bank(
    16,
    { name: (n) => `v${n}`, bits: 128, type: 'vector', get, set: (all, n, bits) => all.setVr(n, bits) },
    16,
  );
  return { name: 'org.gnu.gdb.s390.vx', registers: [...halves, ...whole] };
}

/** The CPU's registers under the names that GDB expects, and then those of plugins. */
export function registerSetsOf({ cpu, registerSets }: Kernel): RegisterSet[] {
  const hasVectors = cpu.facilityBits().includes(VECTOR_FACILITY);
  return [core(), access(), float(), ...(hasVectors ? [vector()] : []), ...registerSets.list()];
}
