import {
  conditionKinds,
  Form,
  GuestOpcode,
  makeOperation,
  type Operation,
  Reach,
  ThreadLayout,
} from '@emu390/cpu-s390x/back-end';
import { KEPT_IN_REGISTERS } from '../layout.js';
import { isConstant, isRead, isWrite, Op, simplify, widthOfWrite, ZERO } from '../lowering/operation.js';
import { type Recipe, RecipeField, Source, STORED_RECIPE } from '../recipe.js';
import { generalRegisterAt, generalRegisterIn, LARGEST_STEP, relativeDistance } from './facts.js';

/** Of a base, an index and an offset: touches a byte, for writing if its `extra` says so. */
export const PROBE = 0xeb;

const [I32_ADD, I64_ADD, I32_SUB, I64_SUB] = ['i32.add', 'i64.add', 'i32.sub', 'i64.sub'].map((name) => Op[name]);
const [I32_AND, I64_AND, SHIFT_LEFT, SHIFT_RIGHT, ROTATE] = [
  'i32.and',
  'i64.and',
  'i64.shl',
  'i64.shrU',
  'i64.rotl',
].map((name) => Op[name]);
const [I32_OR, I32_XOR] = [Op['i32.or'], Op['i32.xor']];
const LINK_REGISTER = 14;
/** The `extra` of a write that {@link Meaning.changesLow}. */
export const IN_PLACE = 'in place';

/** An instruction as the translator needs it. It holds for the same bits at any address. Masks are of general registers. */
export class Meaning {
  /** Without the condition code, and with it. */
  operations: Operation[] = [];
  withCondition: Operation[] = this.operations;
  readsWhole = 0;
  writesWhole = 0;
  writesLow = 0;
  /** Those whose low half is changed in place, by an instruction of the host that keeps the high half. */
  changesLow = 0;
  /** The write of a whole register, if it is the only write of any. */
  onlyWrite: Operation | undefined = undefined;
  /** The registers that are all of an address but its displacement. */
  bases = 0;
  /** The operations that ask for the condition code. The `extra` of each lists its users. */
  questions: Operation[] | undefined = undefined;
  /** How the condition code is found afterwards, if the instruction sets it. */
  recipe: Recipe = STORED_RECIPE;
  /** Whether it may leave itself to the interpreter. */
  mayFail = false;
  reachesStorage = false;
  requiresUsualFloats = false;
  writesFpc = false;
  jump: Operation | undefined = undefined;
  /** The distance to the target of a relative branch, or of an EXECUTE that waits for its target to be read. */
  distance: number | undefined = undefined;
  /** Whether its open operand is a relative one. */
  isRelative = false;
  isCall = false;
  isConditional = false;
  isExecute = false;

  constructor(readonly isStandard: boolean) {}

  get writes(): number {
    return this.writesWhole | this.writesLow | this.changesLow;
  }
}

/** @returns Undefined if compiled code cannot do it. */
export function meaningOf(description: Operation[], isStandard: boolean): Meaning | undefined {
  const meaning = new Meaning(isStandard);
  const operations = withAddressModes(simplify(description));
  if (!operations) return undefined;
  const live = withoutUnused(withoutSelfCopy(operations));
  const writes: Operation[] = [];
  let setter: Operation | undefined;
  for (let index = 0; index < live.length; index++) {
    const operation = live[index];
    const { opcode } = operation;
    if (isRead(operation)) {
      if (!noteRead(meaning, operation, live)) return undefined;
    } else if (isWrite(operation)) {
      if (!noteWrite(meaning, operation, writes)) return undefined;
    } else if (opcode === GuestOpcode.setCondition) {
      setter = operation;
    } else if (opcode >= PROBE && opcode < 256) {
      noteGuestOperation(meaning, operation);
    }
  }
  if (writes.length === 1 && meaning.writesWhole) meaning.onlyWrite = writes[0];
  // Nothing may have needed the new value before it is written.
  const isSimple = writes.length === 1 && !meaning.jump && live.every(({ opcode }) => opcode !== GuestOpcode.store);
  if (isSimple && isStandard && meaning.writesLow & KEPT_IN_REGISTERS && keepsHighHalf(writes[0])) {
    meaning.changesLow = meaning.writesLow;
    meaning.writesLow = 0;
    writes[0].extra = IN_PLACE;
  }
  meaning.isCall &&= meaning.writesWhole === 1 << LINK_REGISTER && !meaning.isConditional;
  const kept = live.filter((each) => each !== setter && (each.opcode !== GuestOpcode.jump || each === meaning.jump));
  meaning.operations = meaning.withCondition = kept.slice();
  if (setter) planCondition(meaning, setter, writes);
  for (const question of meaning.questions ?? []) question.extra = usersOf(question, meaning.withCondition);
  return meaning;
}

/** A span becomes a check of its base and index, then its probes. Its accesses get those parts for their own. */
function withAddressModes(operations: Operation[]): Operation[] | undefined {
  const result: Operation[] = [];
  let depth = 0;
  let coldDepth = Number.POSITIVE_INFINITY;
  for (let index = 0; index < operations.length; index++) {
    const operation = operations[index];
    const { opcode, args, form } = operation;
    result.push(operation);
    if (form === Form.open) {
      if (operation.immediate) coldDepth = Math.min(coldDepth, depth);
      depth++;
    } else if (form === Form.end) {
      if (--depth === coldDepth) coldDepth = Number.POSITIVE_INFINITY;
    } else if (opcode === GuestOpcode.load || opcode === GuestOpcode.store) {
      const span = args[0];
      args[0] = span.args[0];
      args[1] = span.args[1];
      operation.immediate = span.immediate;
    } else if (opcode === GuestOpcode.prefetch) {
      splitAddress(operation);
      operation.args.push(ZERO);
    } else if (opcode === GuestOpcode.reach) {
      // A fault is traced to its instruction by its place in the hot section.
      if (depth > coldDepth) return undefined;
      const flags = operation.immediate as number;
      const length = args[1];
      splitAddress(operation);
      const isOneByte = length.immediate === 1 && isConstant(length);
      if (flags & Reach.probesFirst) result.push(probe(operation, ZERO, 0, flags));
      if (flags & Reach.probesLast && !isOneByte) result.push(probe(operation, length, -1, flags));
    }
  }
  return result;
}

function splitAddress(operation: Operation): void {
  let base = operation.args[0];
  let displacement = 0;
  let index = ZERO;
  if (relativeDistance(base) === undefined) {
    if (
      base.opcode === I64_ADD &&
      isConstant(base.args[1]) &&
      Math.abs(Number(base.args[1].immediate)) <= LARGEST_STEP
    ) {
      displacement = base.args[1].immediate as number;
      base = base.args[0];
    }
    if (base.opcode === I64_ADD && !isConstant(base.args[1])) {
      index = base.args[1];
      base = base.args[0];
    }
  }
  operation.args = [base, index];
  operation.immediate = displacement;
}

function probe({ args, immediate }: Operation, offset: Operation, displacement: number, flags: number): Operation {
  const operation = makeOperation(
    Form.effect,
    undefined,
    PROBE,
    [args[0], args[1], offset],
    (immediate as number) + displacement,
  );
  operation.extra = (flags & Reach.write) !== 0;
  return operation;
}

/** Loading a register from itself is how code tests it. */
function withoutSelfCopy(operations: Operation[]): Operation[] {
  const write = operations.find(isWrite);
  const isSelfCopy = write && isRead(write.args[1]) && write.args[1].immediate === write.immediate;
  return isSelfCopy ? operations.filter((each) => each !== write) : operations;
}

/** It also counts the uses of what it keeps. */
function withoutUnused(operations: Operation[]): Operation[] {
  for (let index = operations.length - 1; index >= 0; index--) {
    const { form, uses, args } = operations[index];
    if (form < Form.effect && uses === 0) continue;
    for (let place = 0; place < args.length; place++) if (args[place].form > Form.local) args[place].uses++;
  }
  return operations.filter(({ form, uses }) => form >= Form.effect || uses > 0);
}

function noteRead(meaning: Meaning, read: Operation, all: readonly Operation[]): boolean {
  const register = generalRegisterAt(read);
  if (register < 0 || read.type !== 'i64') return true;
  if (meaning.writesLow & (1 << register)) return false;
  if (!(meaning.writesWhole & (1 << register)) && !isOnlyLowUsed(read, all)) meaning.readsWhole |= 1 << register;
  return true;
}

/** Compilers take fields out of a word with instructions that rotate the whole register. */
function isOnlyLowUsed(read: Operation, all: readonly Operation[]): boolean {
  if (read.uses !== 1) return false;
  for (let index = 0; index < all.length; index++) {
    const { opcode, args } = all[index];
    if ((opcode !== I64_AND && opcode !== I32_AND) || !isConstant(args[1])) continue;
    const source = args[0];
    const mask = BigInt.asUintN(opcode === I64_AND ? 64 : 32, BigInt(args[1].immediate));
    if (source === read) return mask >> 32n === 0n;
    if (source.args[0] !== read || source.uses !== 1 || source.args.length !== 2 || !isConstant(source.args[1]))
      continue;
    const count = BigInt(source.args[1].immediate) & 63n;
    if (source.opcode === SHIFT_LEFT) return (mask >> count) >> 32n === 0n;
    if (source.opcode === SHIFT_RIGHT) return (mask << count) >> 32n === 0n;
    if (source.opcode === ROTATE) return BigInt.asUintN(64, (mask >> count) | (mask << (64n - count))) >> 32n === 0n;
  }
  return false;
}

/** A mask whose sign extension leaves the high half alone, or the insertion of a byte from storage. */
function keepsHighHalf({ args: [, value], immediate }: Operation): boolean {
  const { opcode, args } = value;
  const isMasked = ({ args: [source, mask] }: Operation): boolean =>
    isRead(source) && source.immediate === immediate && source.uses === 1 && isConstant(mask);
  if (opcode === I32_AND) return isMasked(value) && args[1].immediate < 0;
  if (opcode !== I32_OR && opcode !== I32_XOR) return false;
  if (isMasked(value)) return args[1].immediate >= 0;
  const [rest, byte] = args;
  const isByte = byte.opcode === GuestOpcode.load && byte.extra === 'u8' && byte.uses === 1 && value.uses === 1;
  return isByte && rest.opcode === I32_AND && rest.uses === 1 && isMasked(rest) && rest.args[1].immediate === -0x100;
}

function noteWrite(meaning: Meaning, write: Operation, writes: Operation[]): boolean {
  const register = generalRegisterAt(write);
  meaning.writesFpc ||= write.immediate === ThreadLayout.fpc;
  if (register < 0) return true;
  writes.push(write);
  if (widthOfWrite(write) === 8) meaning.writesWhole |= 1 << register;
  else meaning.writesLow |= 1 << register;
  return (meaning.writesWhole & meaning.writesLow) === 0;
}

/** An operation, and a place among its arguments. */
export interface Use {
  readonly user: Operation;
  readonly place: number;
}

function usersOf(value: Operation, all: readonly Operation[]): Use[] {
  const users: Use[] = [];
  for (const user of all)
    for (let place = 0; place < user.args.length; place++) if (user.args[place] === value) users.push({ user, place });
  return users;
}

function noteGuestOperation(meaning: Meaning, operation: Operation): void {
  const { opcode, args } = operation;
  if (opcode === GuestOpcode.reach) {
    meaning.mayFail = meaning.reachesStorage = true;
    const register = generalRegisterIn(args[0]);
    if (register >= 0 && args[1] === ZERO) meaning.bases |= 1 << register;
  } else if (opcode === GuestOpcode.raiseIf || opcode === GuestOpcode.slowPathIf) {
    meaning.mayFail = true;
  } else if (opcode === GuestOpcode.requireUsualFloats) {
    meaning.mayFail = meaning.requiresUsualFloats = true;
  } else if (opcode === GuestOpcode.conditionCode || opcode === GuestOpcode.conditionIsIn) {
    meaning.questions = [...(meaning.questions ?? []), operation];
    meaning.mayFail = true;
  } else if (opcode === GuestOpcode.execute) {
    meaning.isExecute = true;
    meaning.distance = relativeDistance(args[0]);
  } else if (opcode === GuestOpcode.jump && !(isConstant(args[1]) && args[1].immediate === 0)) {
    meaning.jump = operation;
    meaning.isConditional = !isConstant(args[1]);
    meaning.isCall = operation.immediate === 1;
    meaning.distance = relativeDistance(args[0]);
    // A relative target is never computed.
    if (meaning.distance !== undefined) args[0] = ZERO;
  }
}

/** Finds the condition's operands in the registers as the instruction leaves them, and stores those that are not there. */
function planCondition(meaning: Meaning, setter: Operation, writes: readonly Operation[]): void {
  const kind = setter.immediate as number;
  const { type, arithmetic } = conditionKinds()[kind];
  const width = type === 'i32' || type === 'f32' ? 4 : 8;
  const lastWrite = (register: number): Operation | undefined =>
    writes.findLast((write) => generalRegisterAt(write) === register);
  const holds = (write: Operation): boolean =>
    widthOfWrite(write) >= width && lastWrite(generalRegisterAt(write)) === write;
  const sourceOf = (value: Operation): number => {
    const write = writes.find((each) => each.args[1] === value && holds(each));
    if (write) return Source.register + generalRegisterAt(write);
    const register = generalRegisterIn(value);
    return register >= 0 && !(meaning.writes & (1 << register)) ? Source.register + register : Source.slot;
  };
  const [left, right] = setter.args;
  let leftSource = sourceOf(left);
  let rightSource = sourceOf(right);
  let recipe = kind;
  if (
    isConstant(right) &&
    (type[0] === 'i' || Object.is(right.immediate, 0)) &&
    right.immediate >= -0x8000 &&
    right.immediate <= 0xffff
  ) {
    rightSource = right.immediate < 0 ? Source.signedConstant : Source.unsignedConstant;
    recipe |= (right.immediate as number) << RecipeField.constantShift;
  }
  const result =
    arithmetic && writes.find((write) => holds(write) && isResult(write.args[1], arithmetic, left, right, width));
  if (result) {
    leftSource = Source.register + generalRegisterAt(result);
    recipe |= RecipeField.leftIsResult;
  }
  meaning.recipe = recipe | (leftSource << RecipeField.leftShift) | (rightSource << RecipeField.rightShift);
  const store = (value: Operation, offset: number): Operation =>
    makeOperation(Form.effect, undefined, Op[`${type}.store`], [ZERO, value], offset);
  const stores: Operation[] = [];
  if (leftSource === Source.slot) stores.push(store(left, ThreadLayout.conditionLeft));
  if (rightSource === Source.slot) stores.push(store(right, ThreadLayout.conditionRight));
  if (stores.length === 0) return;
  const { operations, jump } = meaning;
  meaning.withCondition = jump ? [...operations.slice(0, -1), ...stores, jump] : [...operations, ...stores];
}

function isResult(
  { opcode, args }: Operation,
  arithmetic: 'sum' | 'difference',
  left: Operation,
  right: Operation,
  width: number,
): boolean {
  const wanted = arithmetic === 'sum' ? (width === 4 ? I32_ADD : I64_ADD) : width === 4 ? I32_SUB : I64_SUB;
  if (opcode !== wanted || args[0] !== left) return false;
  return args[1] === right || (isConstant(right) && isConstant(args[1]) && args[1].immediate === right.immediate);
}
