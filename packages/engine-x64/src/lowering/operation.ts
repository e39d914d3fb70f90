import { Form, GuestOpcode, makeOperation, type Operation, scalarOpcodes } from '@emu390/cpu-s390x/back-end';
import type { Size } from '../x64/operands.js';

export const Op: Readonly<Record<string, number>> = scalarOpcodes();

export const ZERO: Operation = makeOperation(Form.constant, 'i64', Op.i64Const, [], 0);

export const isConstant = (operation: Operation): boolean => operation.form === Form.constant;
export const isIntegral = ({ type }: Operation): boolean => type === 'i32' || type === 'i64';
export const sizeOf = ({ type }: Operation): Size => (type === 'i32' || type === 'f32' ? 4 : 8);

const scratch = new DataView(new ArrayBuffer(8));

/** The bits of a constant, as a signed number. */
export function bitsOf({ type, immediate }: Operation): number | bigint {
  if (type === 'f32') {
    scratch.setFloat32(0, immediate as number);
    return scratch.getInt32(0);
  }
  if (type !== 'f64') return immediate;
  scratch.setFloat64(0, immediate as number);
  return Object.is(immediate, 0) ? 0 : scratch.getBigInt64(0);
}

/** The constant as the immediate of an instruction of this size, if it is one and fits. */
export function immediateOf(operation: Operation, size: Size): number | undefined {
  if (operation.form !== Form.constant) return undefined;
  const bits = bitsOf(operation);
  if (typeof bits === 'bigint') return size < 8 ? Number(BigInt.asIntN(32, bits)) : undefined;
  return size < 8 || bits === (bits | 0) ? bits | 0 : undefined;
}

/** What each opcode below 256 is to a back end. */
const ROLES = new Uint8Array(256);
const Role = { alias: 1, read: 2, write: 3 } as const;
const [VECTOR_READ, VECTOR_WRITE] = [Op['v128.load'], Op['v128.store']];
const WIDTHS = new Uint8Array(256);
ROLES[Op.wrap] = Role.alias;
for (const type of ['i32', 'i64', 'f32', 'f64']) {
  ROLES[Op[`${type}.reinterpret`]] = Role.alias;
  ROLES[Op[`${type}.load`]] = Role.read;
  ROLES[Op[`${type}.store`]] = Role.write;
  WIDTHS[Op[`${type}.store`]] = type.endsWith('32') ? 4 : 8;
}

/** Whether it reads the thread's registers. Its argument is an index, and its `immediate` an offset. */
export const isRead = ({ opcode }: Operation): boolean =>
  opcode > 255 ? opcode === VECTOR_READ : opcode > 0 && ROLES[opcode] === Role.read;
/** The same for writing, where the value follows the index. */
export const isWrite = ({ opcode }: Operation): boolean =>
  opcode > 255 ? opcode === VECTOR_WRITE : opcode > 0 && ROLES[opcode] === Role.write;
export const widthOfWrite = ({ opcode }: Operation): number => (opcode > 255 ? 16 : WIDTHS[opcode]);
export const widthOf = (operation: Operation): number => (operation.type === 'v128' ? 16 : sizeOf(operation));

/** Whether it has the bits of its argument, or the lower half of them. */
const isAlias = ({ opcode }: Operation): boolean => opcode > 0 && opcode < 256 && ROLES[opcode] === Role.alias;

export const withoutAliases = (value: Operation): Operation => (isAlias(value) ? withoutAliases(value.args[0]) : value);

/**
 * Takes out what needs no instruction. A value may then be wider than its user expects, or of another type. An access
 * gets the arguments base, index and offset, of which the base is its span.
 */
export function simplify(operations: readonly Operation[]): Operation[] {
  const kept: Operation[] = [];
  for (let index = 0; index < operations.length; index++) {
    const operation = operations[index];
    const { args, opcode } = operation;
    for (let place = 0; place < args.length; place++) args[place] = withoutAliases(args[place]);
    if (opcode === GuestOpcode.load) operation.args = [args[0], ZERO, args[1]];
    else if (opcode === GuestOpcode.store) operation.args = [args[0], ZERO, args[1], args[2]];
    if (!isAlias(operation)) kept.push(operation);
  }
  return kept;
}
