import type { Operation } from '@emu390/cpu-s390x/back-end';
import { Alu, Bits, General, Shift, Unary } from '../x64/instructions.js';
import { at, Label, NO_REGISTER, opposite, RAX, RCX, RDX, type Register, type Size } from '../x64/operands.js';
import { compare, isPending, test } from './conditions.js';
import type { Encoder, Rule, Rules } from './encoder.js';
import { immediateOf, isConstant, isIntegral, isRead, Op, sizeOf } from './operation.js';
import { isGeneral, SCRATCH } from './values.js';

const MULTIPLY = -1;

/** Only a value that nothing else uses may be built up in the register that its user will overwrite. */
function computeLeft(encoder: Encoder, value: Operation, hint: Register): void {
  encoder.compute(value, value.uses === 1 ? hint : NO_REGISTER);
}

/** An instruction that reads a register or memory, and writes a register. */
const fromOperand =
  (
    encode: (encoder: Encoder, target: Register, source: ReturnType<Encoder['values']['generalOperand']>) => void,
  ): Rule =>
  (encoder, operation, hint) => {
    const { values } = encoder;
    const value = operation.args[0];
    computeLeft(encoder, value, hint);
    const source = values.generalOperand(value);
    values.release(value);
    const target = values.generalFor(hint, source);
    encode(encoder, target, source);
    values.hold(operation, target);
  };

const extension = (encoding: number, size: Size): Rule =>
  fromOperand(({ asm }, target, source) => asm.general(encoding, size, target, source));

const MASK_MOVES = new Map<unknown, Rule>([
  [0xff, extension(General.movzxByte, 4)],
  [0xffff, extension(General.movzxWord, 4)],
  [0xffff_ffff, extension(General.mov, 4)],
]);

function withImmediate(
  encoder: Encoder,
  operation: Operation,
  hint: Register,
  alu: number,
  size: Size,
  immediate: number,
): void {
  const { asm, values } = encoder;
  const value = operation.args[0];
  computeLeft(encoder, value, hint);
  const source = values.generalOperand(value);
  values.release(value);
  const target = values.generalFor(hint, source);
  if (alu === MULTIPLY) {
    asm.imulImmediate(size, target, source, immediate);
  } else if (alu === Alu.add && target !== source && isGeneral(source)) {
    asm.lea(size, target, at(source, immediate));
  } else {
    values.move(target, source, size);
    if (alu === Alu.xor && immediate === -1) asm.unary(Unary.not, size, target);
    else asm.aluImmediate(alu, size, target, immediate);
  }
  values.hold(operation, target);
}

const binary =
  (alu: number, size: Size): Rule =>
  (encoder, operation, hint) => {
    const { asm, values } = encoder;
    const left = operation.args[0];
    const right = operation.args[1];
    if (isConstant(right)) {
      const move = alu === Alu.and && MASK_MOVES.get(right.immediate);
      if (move) return move(encoder, operation, hint);
      // A 32-bit AND clears the upper half too.
      const width =
        alu === Alu.and && right.type === 'i64' && right.immediate >= 0 && right.immediate < 2 ** 32 ? 4 : size;
      const immediate = immediateOf(right, width);
      if (immediate !== undefined) return withImmediate(encoder, operation, hint, alu, width, immediate);
    }
    encoder.compute(right);
    computeLeft(encoder, left, hint);
    let second = values.generalOperand(right);
    let first = values.generalOperand(left);
    values.release(left);
    values.release(right);
    let target = values.generalFor(hint, alu !== Alu.sub && !values.isSpent(first) ? second : first);
    if (target === second && target !== first) {
      if (alu === Alu.sub) target = values.generalFor(NO_REGISTER, first);
      else [first, second] = [second, first];
    }
    if (alu === Alu.add && target !== first && isGeneral(first) && isGeneral(second)) {
      asm.lea(size, target, at(first, 0, second));
    } else {
      values.move(target, first, size);
      if (alu === MULTIPLY) asm.general(General.imul, size, target, second);
      else asm.alu(alu, size, target, second);
    }
    values.hold(operation, target);
  };

/** Two registers and a displacement take one instruction. */
function sum(size: Size): Rule {
  const plain = binary(Alu.add, size);
  return (encoder, operation, hint) => {
    const inner = operation.args[0];
    const displacement = immediateOf(operation.args[1], size);
    if (
      displacement === undefined ||
      inner.opcode !== operation.opcode ||
      !isPending(inner) ||
      isConstant(inner.args[1])
    ) {
      return plain(encoder, operation, hint);
    }
    const { asm, values } = encoder;
    const [left, right] = inner.args;
    inner.uses = 0;
    encoder.compute(right);
    encoder.compute(left);
    const [index, base] = [values.general(right), values.general(left)];
    values.release(left);
    values.release(right);
    const target = values.generalFor(hint, base);
    asm.lea(size, target, at(base, displacement, index));
    values.hold(operation, target);
  };
}

const shift =
  (kind: number, byRegister: number, size: Size): Rule =>
  (encoder, operation, hint) => {
    const { asm, values } = encoder;
    const value = operation.args[0];
    const count = operation.args[1];
    const fixed = immediateOf(count, 4);
    encoder.compute(count);
    computeLeft(encoder, value, hint);
    if (fixed === undefined && kind === Shift.rol) return rotateByRegister(encoder, operation, size);
    const control = fixed === undefined ? values.general(count) : NO_REGISTER;
    const source = values.generalOperand(value);
    values.release(value);
    values.release(count);
    const target = values.generalFor(hint, source);
    const distance = (fixed ?? 0) & (size * 8 - 1);
    if (fixed === undefined) {
      asm.bits(byRegister, size, target, source, control);
    } else if (kind === Shift.rol) {
      asm.rorx(size, target, source, -distance & (size * 8 - 1));
    } else if (kind === Shift.shl && distance > 0 && distance <= 3 && target !== source && isGeneral(source)) {
      asm.lea(size, target, distance === 1 ? at(source, 0, source) : at(NO_REGISTER, 0, source, distance));
    } else if (distance === 0) {
      asm.mov(size, target, source);
    } else {
      values.move(target, source, size);
      asm.shift(kind, size, target, distance);
    }
    values.hold(operation, target);
  };

function rotateByRegister({ asm, values }: Encoder, operation: Operation, size: Size): void {
  const [value, count] = operation.args;
  values.takeExactly((1 << RAX) | (1 << RCX));
  values.copyTo(RAX, value);
  values.copyTo(RCX, count);
  asm.shift(Shift.rol, size, RAX);
  values.release(value);
  values.release(count);
  values.hold(operation, RAX);
}

/** Multiplies or divides RAX, or RDX and RAX, by the last argument. */
const inAccumulator =
  (encoding: number, size: Size, result: Register): Rule =>
  (encoder, operation) => {
    const { asm, values } = encoder;
    const { args } = operation;
    for (const value of args) encoder.compute(value);
    values.takeExactly(SCRATCH & ~(1 << RCX));
    const last = values.generalOperand(args[args.length - 1]);
    values.copyTo(RAX, args[args.length - 2]);
    if (args.length === 3) values.copyTo(RDX, args[0]);
    else if (encoding === Unary.idiv) asm.signFill(size);
    else if (encoding === Unary.div) asm.alu(Alu.xor, 4, RDX, RDX);
    asm.unary(encoding, size, last);
    for (const value of args) values.release(value);
    values.hold(operation, result);
  };

const select: Rule = (encoder, operation, hint) => {
  const { asm, values } = encoder;
  const [ifTrue, ifFalse, truth] = operation.args;
  encoder.compute(ifTrue);
  encoder.compute(ifFalse);
  const condition = test(encoder, truth);
  if (!isIntegral(operation)) {
    const [chosen, target, done] = [values.vector(ifTrue), values.takeVector(), new Label()];
    values.copyTo(target, ifFalse);
    asm.jumpIf(opposite(condition), done);
    values.move(target, chosen, 16);
    asm.bind(done);
    values.release(ifTrue);
    values.release(ifFalse);
    values.hold(operation, target);
    return;
  }
  const size = sizeOf(operation);
  const [first, second] = [values.generalOperand(ifTrue), values.generalOperand(ifFalse)];
  values.release(ifTrue);
  values.release(ifFalse);
  const target = values.generalFor(hint, values.isSpent(second) ? second : first);
  if (target === first) {
    asm.cmov(opposite(condition), size, target, second);
  } else {
    values.move(target, second, size);
    asm.cmov(condition, size, target, first);
  }
  values.hold(operation, target);
};

/** The rule for every comparison. */
export const truthValue: Rule = (encoder, operation, hint) =>
  holdTruth(encoder, operation, hint, compare(encoder, operation));

export function holdTruth({ asm, values }: Encoder, operation: Operation, hint: Register, condition: number): void {
  const target = values.generalFor(hint);
  asm.set(condition, target);
  asm.general(General.movzxByte, 4, target, target);
  values.hold(operation, target);
}

/** Whether the upper half of the register that this is computed into will be zero. */
const yieldsCleanWord = (value: Operation): boolean =>
  value.type === 'i32' && isPending(value) && !isRead(value) && value.opcode !== Op.copy;

const clearUpperHalf = extension(General.mov, 4);
const signExtension = extension(General.movsxd, 8);

/** The operation is its argument, once that has been computed. */
function standFor(encoder: Encoder, operation: Operation, hint: Register): void {
  const value = operation.args[0];
  encoder.compute(value, hint);
  encoder.values.release(value);
  encoder.values.hold(operation, value.local);
}

function reverseBytes(encoder: Encoder, operation: Operation, hint: Register): void {
  const size = sizeOf(operation);
  fromOperand(({ asm, values }, target, source) => {
    values.move(target, source, size);
    asm.bswap(size, target);
  })(encoder, operation, hint);
}

export function integerRules(): Rules {
  const rules: Rules = {
    select,
    reverseBytes,
    extendUnsigned: (encoder, operation, hint) =>
      (yieldsCleanWord(operation.args[0]) ? standFor : clearUpperHalf)(encoder, operation, hint),
    extendSigned: signExtension,
    productHigh: inAccumulator(Unary.imul, 8, RDX),
    productHighU: inAccumulator(Unary.mul, 8, RDX),
    divideWide: inAccumulator(Unary.div, 8, RAX),
  };
  for (const [type, size] of [
    ['i32', 4],
    ['i64', 8],
  ] as const) {
    const ofType: Rules = {
      add: sum(size),
      sub: binary(Alu.sub, size),
      mul: binary(MULTIPLY, size),
      and: binary(Alu.and, size),
      or: binary(Alu.or, size),
      xor: binary(Alu.xor, size),
      shl: shift(Shift.shl, Bits.shlx, size),
      shrU: shift(Shift.shr, Bits.shrx, size),
      shrS: shift(Shift.sar, Bits.sarx, size),
      rotl: shift(Shift.rol, 0, size),
      div: inAccumulator(Unary.idiv, size, RAX),
      divU: inAccumulator(Unary.div, size, RAX),
      rem: inAccumulator(Unary.idiv, size, RDX),
      remU: inAccumulator(Unary.div, size, RDX),
      clz: extension(General.lzcnt, size),
      ctz: extension(General.tzcnt, size),
      popcnt: extension(General.popcnt, size),
      signExtend8: extension(General.movsxByte, size),
      signExtend16: extension(General.movsxWord, size),
    };
    for (const name in ofType) rules[`${type}.${name}`] = ofType[name];
  }
  return rules;
}
