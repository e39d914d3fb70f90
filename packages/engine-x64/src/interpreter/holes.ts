import { Form, GuestOpcode, makeOperation, type Operation } from '@emu390/cpu-s390x/back-end';
import { BASE_BIAS, Control } from '../layout.js';
import { isConstant, isIntegral, isRead, isWrite, Op, ZERO } from '../lowering/operation.js';

/** A value that is written into the code when that is stitched. Its `extra` computes it from the instruction's bits. */
export const HOLE = 0xea;
const END_OF_GENERAL_REGISTERS = 128;

/** The `extra` of a read or write of the thread's registers whose whole displacement is a hole. */
export interface OpenPlace {
  readonly displacement: Operation;
  readonly size: 1 | 4;
}

export interface Template {
  /** What runs each time. */
  readonly operations: Operation[];
  /** What depends on the instruction's bits alone, and so is computed once, for the holes. */
  readonly fixed: Operation[];
}

const word = (value: number): Operation => makeOperation(Form.constant, 'i32', Op.i32Const, [], value);

export function withHoles(description: readonly Operation[]): Template {
  const template: Template = { operations: [], fixed: [] };
  const fixed = new Set<Operation>();
  const isKnown = (value: Operation): boolean => fixed.has(value) || isConstant(value);
  const compute = (opcode: number, ...args: Operation[]): Operation => {
    const result = makeOperation(Form.pure, 'i32', opcode, args, 0);
    fixed.add(result);
    return result;
  };
  const holeFor = (value: Operation): Operation => {
    const hole = makeOperation(Form.pure, value.type, HOLE, [], 0);
    hole.extra = value;
    template.operations.push(hole);
    return hole;
  };
  const hasOneUser = (value: Operation): boolean => description.filter(({ args }) => args.includes(value)).length === 1;

  for (const operation of description) {
    const { form, opcode, args, immediate } = operation;
    const isComputable = form === Form.pure && isIntegral(operation) && args.length > 0;
    if (opcode === GuestOpcode.bits || (isComputable && args.every((each) => isKnown(each) && isIntegral(each)))) {
      fixed.add(operation);
      continue;
    }
    if ((isRead(operation) || isWrite(operation)) && fixed.has(args[0])) {
      const displacement = compute(Op['i32.add'], args[0], word((immediate as number) - BASE_BIAS));
      operation.extra = { displacement, size: immediate < END_OF_GENERAL_REGISTERS ? 1 : 4 } satisfies OpenPlace;
      args[0] = ZERO;
    } else if (isRegisterOrZero(operation) && fixed.has(args[2]) && hasOneUser(args[0])) {
      const { displacement, size } = args[0].extra as OpenPlace;
      const chosen = compute(Op.select, displacement, word(Control.zero - BASE_BIAS), args[2]);
      args[0].extra = { displacement: chosen, size } satisfies OpenPlace;
      operation.opcode = Op.wrap;
      operation.args = [args[0]];
    }
    operation.args = operation.args.map((value) => (fixed.has(value) ? holeFor(value) : value));
    template.operations.push(operation);
  }
  template.fixed.push(...fixed);
  return template;
}

/** As the base and the index of an address are. */
function isRegisterOrZero({ opcode, args: [read, other] }: Operation): boolean {
  if (opcode !== Op.select || !isRead(read) || !isIntegral(read)) return false;
  return read.extra !== undefined && isConstant(other) && other.immediate === 0;
}
