import type { ValueType } from '@emu390/core/wasm';
import { RELAXED_MULTIPLY_ADD } from '../ieee/inline/host-fused.js';
import { ARITHMETIC, CONVERSIONS, REINTERPRETATIONS } from '../ir/arithmetic.js';
import type { Form, Node } from '../ir/node.js';
import { MachineOpcode, Opcode, SCALARS } from '../ir/opcodes.js';
import { simdOpcodes } from '../ir/simd.js';
import { Value } from '../ir/value.js';

/**
 * One step of an instruction's meaning, in single-assignment form. Arithmetic, control flow and vectors are
 * WebAssembly's, whose loads and stores reach the thread's registers here. A back end may change any field.
 */
export interface Operation {
  type: ValueType | undefined;
  /** One of `Form`. */
  form: number;
  opcode: number;
  args: Operation[];
  /** An offset, a code or a constant: a bigint only if a number cannot hold it. */
  immediate: number | bigint;
  /** A branch's label, a phi's inputs, an assignment's phi, lane numbers, or what {@link GuestOpcode} says. */
  extra: unknown;
  uses: number;
  local: number;
}

export function makeOperation(
  form: number,
  type: Operation['type'],
  opcode: number,
  args: Operation[],
  immediate: number,
): Operation {
  // Of the same class as all others, which keeps the code that reads them fast.
  return new Value(
    undefined as never,
    form as Form,
    type as never,
    opcode,
    args as never,
    immediate,
  ) as unknown as Operation;
}

/** An operation that a back end keeps must not keep all the others alive. */
export function asOperations(nodes: readonly Node[]): Operation[] {
  for (let index = 0; index < nodes.length; index++) {
    const { args } = nodes[index];
    (nodes[index] as { code?: unknown }).code = undefined;
    for (let place = 0; place < args.length; place++) (args[place] as { code?: unknown }).code = undefined;
  }
  return nodes as unknown as Operation[];
}

/** What only a guest's instruction does. */
export const GuestOpcode = {
  /** The instruction's own address; for the target of an EXECUTE, the target's. */
  address: 0xf0,
  /** In a handler: the address after it, and its bits from the left of a doubleword. */
  nextAddress: 0xf1,
  bits: 0xf2,
  /** Of an address and a length: a span. Its `immediate` has the bits of {@link Reach}. */
  reach: 0xf3,
  /** Of a span and an offset, and for a store a value. Their `extra` is the name of a scalar. */
  load: 0xf4,
  store: 0xf5,
  prefetch: 0xf6,
  /** Of two operands. Its `immediate` is an index in `conditionKinds()`. */
  setCondition: 0xf7,
  conditionCode: 0xf8,
  /** Whether the code is among those of the branch mask in its `immediate`. */
  conditionIsIn: 0xf9,
  /** If its argument is not zero, the interruption in its `immediate`. */
  raiseIf: 0xfa,
  /** If its argument is not zero, the row's helper does the instruction. */
  slowPathIf: 0xfb,
  /** Like `slowPathIf`, where the argument says that the floating-point mode is not the usual one. */
  requireUsualFloats: 0xec,
  /** Of a target and whether it is taken. Its `immediate` is 1 for a call. It comes last. */
  jump: 0xed,
  supervisorCall: 0xee,
  /** Of a target and the byte to OR into it. It comes last. */
  execute: 0xef,
} as const;

/** A span's first and last byte may need a probe, if no access reaches them before something is changed. */
export const Reach = { write: 1, probesFirst: 2, probesLast: 4 } as const;

const TYPES = ['i32', 'i64', 'f32', 'f64'] as const;

/** The opcodes of scalar operations, by names such as `i64.add`, `f64.from.i32`, `f64.from.i32U` and `u8.load`. */
export function scalarOpcodes(): Record<string, number> {
  const opcodes: Record<string, number> = { ...Opcode, ...MachineOpcode };
  for (const type of TYPES) {
    for (const name in ARITHMETIC) {
      const opcode = ARITHMETIC[name as keyof typeof ARITHMETIC][type];
      if (opcode) opcodes[`${type}.${name}`] = opcode;
    }
    for (const source in CONVERSIONS[type]) {
      opcodes[`${type}.from.${source}`] = CONVERSIONS[type][source];
      opcodes[`${type}.from.${source}U`] = CONVERSIONS[type][source] + 1;
    }
    opcodes[`${type}.reinterpret`] = REINTERPRETATIONS[type].opcode;
  }
  for (const kind of [...TYPES, 'v128'] as const) {
    opcodes[`${kind}.load`] = SCALARS[kind].load;
    opcodes[`${kind}.store`] = SCALARS[kind].store;
  }
  return opcodes;
}

/** The same for vectors, by the names that `simd` takes. */
export function vectorOpcodes(): Record<string, number> {
  const { f32x4, f64x2 } = RELAXED_MULTIPLY_ADD;
  return { ...simdOpcodes(), 'f32x4.fma': f32x4, 'f64x2.fma': f64x2, 'i8x16.shuffle': Opcode.shuffle };
}
