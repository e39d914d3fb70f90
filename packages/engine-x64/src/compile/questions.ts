import { conditionKinds, describeCondition, GuestOpcode, type Operation } from '@emu390/cpu-s390x/back-end';
import { field, HOST_REGISTERS } from '../layout.js';
import { isConstant, simplify, withoutAliases } from '../lowering/operation.js';
import { leftSource, type Recipe, rightSource, Source, unpackRecipe } from '../recipe.js';
import type { Assembler } from '../x64/assembler.js';
import { Alu } from '../x64/instructions.js';
import { type Operand, RAX } from '../x64/operands.js';

const CC3 = 1;
const [EQUAL, NOT_EQUAL] = [8, 7];
const THE_CODE_ITSELF = 16;
const MOST_REMEMBERED = 8000;

/** How a question about the condition code is answered under one recipe. */
export interface Answer {
  readonly operations: readonly Operation[];
  readonly value: Operation;
  /** It is right only if the recipe's arithmetic did not overflow. */
  readonly excludesOverflow: boolean;
}

const known = new Map<number, Answer>();

const maskOf = ({ opcode, immediate }: Operation): number =>
  opcode === GuestOpcode.conditionCode ? THE_CODE_ITSELF : (immediate as number);

/** Like {@link findAnswer}, but its operations are shared, so an instruction can use it only once. */
export function answerTo(question: Operation, recipe: Recipe): Answer {
  const key = recipe * 32 + maskOf(question);
  let answer = known.get(key);
  if (!answer) {
    if (known.size === MOST_REMEMBERED) known.clear();
    answer = findAnswer(question, recipe);
    known.set(key, answer);
  }
  return answer;
}

/** Without an overflow, the code of signed arithmetic is that of comparing its result with zero. */
export function findAnswer(question: Operation, recipe: Recipe): Answer {
  const mask = maskOf(question);
  let pending = unpackRecipe(recipe);
  const { type, isSigned, arithmetic } = conditionKinds()[pending.kind];
  const asksForOverflow = mask === THE_CODE_ITSELF || mask === CC3 || mask === (15 ^ CC3);
  const isBySign = isSigned === true && arithmetic !== undefined && pending.leftIsResult && !asksForOverflow;
  // A small constant cannot make a sum overflow to zero.
  const isExact =
    (mask === EQUAL || mask === NOT_EQUAL) && ('constant' in pending.right || arithmetic === 'difference');
  if (isBySign) {
    const kind = conditionKinds().findIndex((each) => each.type === type && each.isSigned && !each.arithmetic);
    pending = { kind, left: pending.left, right: { constant: 0 }, leftIsResult: false };
  }
  const described = describeCondition(pending, mask === THE_CODE_ITSELF ? undefined : mask);
  const value = withoutAliases(described[described.length - 1]);
  const operations = simplify(described.filter((each) => !isConstant(each)));
  return { operations, value, excludesOverflow: isBySign && !isExact };
}

/** Sets the overflow flag as the recipe's arithmetic did, by undoing it. */
export function testOverflow(asm: Assembler, recipe: Recipe): void {
  const { kind, left, right } = unpackRecipe(recipe);
  const { type, arithmetic } = conditionKinds()[kind];
  const size = type === 'i32' ? 4 : 8;
  const placeOf = (source: number, offset: number): Operand => {
    const host = source >= Source.register ? HOST_REGISTERS[source - Source.register] : -1;
    return host < 0 ? field(offset) : host;
  };
  const undo = arithmetic === 'sum' ? Alu.sub : Alu.add;
  asm.mov(size, RAX, placeOf(leftSource(recipe), 'offset' in left ? left.offset : 0));
  if ('constant' in right) asm.aluImmediate(undo, size, RAX, right.constant);
  else asm.alu(undo, size, RAX, placeOf(rightSource(recipe), right.offset));
}
