import { type Helper, type HelperContext, helperInstruction, type Instruction } from '../../definition/instruction.js';
import { operand } from '../../definition/operands.js';
import { Facility } from '../../models.js';
import { Interruption } from '../../program-interruption.js';
import { SSF } from './formats.js';

const SSe = { r1: operand.gpr(8), a2: SSF.a1, r3: operand.gpr(12), a4: SSF.a2 };

/** An operand in a register or in storage, whose alignment is good. */
interface Cell {
  get(): bigint;
  /** Faults if `set` would. */
  check(): void;
  set(value: bigint): void;
}

type Update = readonly [Cell, bigint];

function requireThat(cpu: HelperContext, holds: boolean): void {
  if (!holds) cpu.raise(Interruption.specification);
}

function inStorage(cpu: HelperContext, address: number, size: number, boundary = size): Cell {
  const { memory } = cpu;
  requireThat(cpu, address % boundary === 0);
  return {
    get: () => memory.read(address, size).reduce((value, byte) => (value << 8n) | BigInt(byte), 0n),
    check: () => memory.check(address, size, 'write'),
    set: (value) =>
      memory.write(
        address,
        Uint8Array.from({ length: size }, (_, at) => Number((value >> BigInt((size - 1 - at) * 8)) & 0xffn)),
      ),
  };
}

/** A word is the low half of a register, and a quadword fills a pair. */
function inRegister({ registers }: HelperContext, number: number, size: number): Cell {
  return {
    get: () =>
      size === 16
        ? (registers.gpr(number) << 64n) | registers.gpr(number + 1)
        : BigInt.asUintN(size * 8, registers.gpr(number)),
    check() {},
    set(value) {
      if (size === 4) registers.setGprLow(number, Number(value));
      else registers.setGpr(number, size === 16 ? value >> 64n : value);
      if (size === 16) registers.setGpr(number + 1, value);
    },
  };
}

/** Makes all of the updates, or none. */
function complete(cpu: HelperContext, code: number, updates: readonly Update[]): void {
  for (const [cell] of updates) cell.check();
  for (const [cell, value] of updates) cell.set(value);
  cpu.registers.cc = code;
}

/** If they differ, loads what was found in place of what was expected, and completes with `code`. */
function differs(cpu: HelperContext, expected: Cell, actual: Cell, code: number): boolean {
  const found = actual.get();
  if (found === expected.get()) return false;
  complete(cpu, code, [[expected, found]]);
  return true;
}

/** Register 0 gives the two sizes, and register 1 the address of the two values to store. */
const compareAndSwapAndStore: Helper<typeof SSF> = (cpu, { a1, a2, r3 }) => {
  const { registers } = cpu;
  const [swapCode, storeCode] = [registers.gprLow(0) & 0xff, (registers.gprLow(0) >> 8) & 0xff];
  const quadwords = cpu.hasFacility(Facility.compareAndSwapAndStore2) ? 1 : 0;
  requireThat(cpu, swapCode < 2 + quadwords && storeCode < 4 + quadwords && (swapCode < 2 || r3 % 2 === 0));
  const [swapSize, storeSize] = [4 << swapCode, 1 << storeCode];
  const [swapped, stored] = [inStorage(cpu, a1, swapSize), inStorage(cpu, a2, storeSize)];
  const list = Number(registers.gpr(1) & ~15n);
  const updates: Update[] = [
    [swapped, inStorage(cpu, list, swapSize).get()],
    [stored, inStorage(cpu, list + 16, storeSize).get()],
  ];
  for (const [cell] of updates) cell.check();
  if (!differs(cpu, inRegister(cpu, r3, swapSize), swapped, 1)) complete(cpu, 0, updates);
};

/** A function code of PERFORM LOCKED OPERATION is four times one of these, plus the number of a variant. */
const Locked = {
  load: 0,
  swap: 1,
  doubleSwap: 2,
  swapAndStore: 3,
  swapAndDoubleStore: 4,
  swapAndTripleStore: 5,
} as const;
const VARIANTS = [
  { size: 4, usesRegisters: true },
  { size: 8, usesRegisters: false },
  { size: 8, usesRegisters: true },
  { size: 16, usesRegisters: false },
];
const FUNCTION_COUNT = 24;
const TEST_BIT = 0x100;

/** The parameter list is made of quadwords, each with its entry on the right. */
const Entry = { firstExpected: 0, firstNew: 1, thirdExpected: 2, thirdNew: 3, fourthAddress: 4 } as const;

const performLockedOperation: Helper<typeof SSe> = (cpu, { r1, a2, r3, a4 }) => {
  const request = cpu.registers.gprLow(0);
  if (request >>> 8 === TEST_BIT >> 8) return complete(cpu, (request & 0xff) < FUNCTION_COUNT ? 0 : 3, []);
  requireThat(cpu, request < FUNCTION_COUNT);
  const [operation, { size, usesRegisters }] = [request >> 2, VARIANTS[request & 3]];
  const usesList = !usesRegisters || operation > Locked.swapAndStore;
  requireThat(cpu, !usesRegisters || operation === Locked.load || r1 % 2 === 0);
  requireThat(cpu, !usesRegisters || operation !== Locked.doubleSwap || r3 % 2 === 0);
  requireThat(cpu, (!usesList && operation === Locked.swap) || a4 % Math.min(size, 8) === 0);

  const listed = (entry: number, length = size): Cell => inStorage(cpu, a4 + (entry + 1) * 16 - length, length, 1);
  const pointedAt = (entry: number): Cell => inStorage(cpu, Number(listed(entry, 8).get()), size);
  const first = (half: number): Cell =>
    usesRegisters ? inRegister(cpu, r1 + half, size) : listed(Entry.firstExpected + half);
  const third = (register: number, entry: number): Cell => (usesList ? listed(entry) : inRegister(cpu, register, size));
  const fourth = (): Cell => (usesList ? pointedAt(Entry.fourthAddress) : inStorage(cpu, a4, size));

  const second = inStorage(cpu, a2, size);
  if (differs(cpu, first(0), second, 1)) return;
  if (operation === Locked.load) return complete(cpu, 0, [[third(r3, Entry.thirdExpected), fourth().get()]]);

  const isDouble = operation === Locked.doubleSwap;
  if (isDouble && differs(cpu, third(r3, Entry.thirdExpected), fourth(), 2)) return;
  const updates: Update[] = [];
  if (operation !== Locked.swap) updates.push([fourth(), third(isDouble ? r3 + 1 : r3, Entry.thirdNew).get()]);
  for (let extra = 1; extra <= operation - Locked.swapAndStore; extra++) {
    updates.push([pointedAt(Entry.fourthAddress + extra * 2), listed(Entry.thirdNew + extra * 2).get()]);
  }
  complete(cpu, 0, [...updates, [second, first(1).get()]]);
};

export function lockedOperationInstructions(): Instruction[] {
  return [
    helperInstruction('CSST', 0xc82, SSF, compareAndSwapAndStore, { facility: Facility.compareAndSwapAndStore }),
    helperInstruction('PLO', 0xee, SSe, performLockedOperation),
  ];
}
