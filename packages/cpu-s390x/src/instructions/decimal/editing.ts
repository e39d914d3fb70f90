import { type Helper, type HelperContext, helperInstruction, type Instruction } from '../../definition/instruction.js';
import { isMinus, raiseBadOperand } from './digits.js';
import { SSa } from './formats.js';

const Pattern = { digitSelector: 0x20, significanceStarter: 0x21, fieldSeparator: 0x22 } as const;
const ZONE = 0xf0;
const MARK_REGISTER = 1;

interface SourceDigit {
  readonly digit: number;
  readonly isBeforePlus: boolean;
}

/** The digits of one packed number after another, fetched only as they are needed. */
function* sourceDigits(cpu: HelperContext, address: number): Generator<SourceDigit, never> {
  for (let at = address; ; at++) {
    const byte = cpu.memory.readU8(at);
    const [left, right] = [byte >> 4, byte & 15];
    if (left > 9) raiseBadOperand(cpu);
    yield { digit: left, isBeforePlus: right > 9 && !isMinus(right.toString(16)) };
    if (right <= 9) yield { digit: right, isBeforePlus: false };
  }
}

/** With `marks`, register 1 gets the address of the last digit that started significance by not being zero. */
const edit =
  (marks: boolean): Helper<typeof SSa> =>
  (cpu, { a1, a2 }) => {
    const { memory, registers } = cpu;
    memory.check(a1.address, a1.length, 'write');
    const pattern = memory.read(a1.address, a1.length);
    const [fill] = pattern;
    const source = sourceDigits(cpu, a2);
    let isSignificant = false;
    let isFieldZero = true;
    let mark: number | undefined;

    const result = pattern.map((byte, at) => {
      if (byte === Pattern.fieldSeparator) [isSignificant, isFieldZero] = [false, true];
      if (byte !== Pattern.digitSelector && byte !== Pattern.significanceStarter) return isSignificant ? byte : fill;
      const { digit, isBeforePlus } = source.next().value;
      const isShown = isSignificant || digit !== 0;
      if (isShown && !isSignificant) mark = a1.address + at;
      isFieldZero &&= digit === 0;
      isSignificant = (isShown || byte === Pattern.significanceStarter) && !isBeforePlus;
      return isShown ? ZONE | digit : fill;
    });

    memory.write(a1.address, result);
    if (marks && mark !== undefined) registers.setGpr(MARK_REGISTER, mark);
    registers.cc = isFieldZero ? 0 : isSignificant ? 1 : 2;
  };

export function editingInstructions(): Instruction[] {
  return [helperInstruction('ED', 0xde, SSa, edit(false)), helperInstruction('EDMK', 0xdf, SSa, edit(true))];
}
