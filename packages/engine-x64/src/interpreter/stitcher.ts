import type { Instruction } from '@emu390/cpu-s390x';
import {
  describeTemplate,
  encodeOpcode,
  Form,
  lengthOfInstruction,
  makeOperation,
  type Operation,
} from '@emu390/cpu-s390x/back-end';
import { Interpreting, LONGEST_TEMPLATE, Stitching } from '../layout.js';
import { ANY_GENERAL } from '../lowering/accesses.js';
import { simplify } from '../lowering/operation.js';
import { Assembler } from '../x64/assembler.js';
import { Alu, General } from '../x64/instructions.js';
import { at, atLabel, type Label, RAX, RCX, RSI, type Size } from '../x64/operands.js';
import { HandlerLowering } from './handler-lowering.js';
import { HOLE, withHoles } from './holes.js';
import { TemplateLowering, type TemplateRoutines } from './template-lowering.js';

export interface StitchingRoutines extends TemplateRoutines {
  /** Copies ECX bytes from RSI, and sets the registers of `Stitching`. */
  readonly copyTemplate: Label;
}

/** Its statements store a value to a hole, whose offset and size are their `immediate` and `extra`. */
class FillingLowering extends HandlerLowering {
  protected override guestStatement({ args: [value], immediate, extra }: Operation): void {
    this.compute(value, ANY_GENERAL);
    this.asm.mov(extra as Size, at(Stitching.start, immediate as number), this.values.general(value));
    this.values.release(value);
    this.values.unlock();
  }
}

let trial: Assembler | undefined;

/**
 * Writes a row's template, and the code that copies it and fills its holes for the instruction in `bits`. That code
 * answers with the instruction's length in EAX, or 0 for a branch.
 * @returns Its start, or undefined if the row is left to its handler.
 */
export function writeStitcher(asm: Assembler, routines: StitchingRoutines, row: Instruction): Label | undefined {
  const length = lengthOfInstruction(encodeOpcode(row.opcode) as number);
  trial ??= new Assembler();
  trial.reset();
  if (!((writeTemplate(trial, routines, row, length)?.size ?? Number.NaN) <= LONGEST_TEMPLATE)) return undefined;
  const { start, size, outward, fixed, lowering } = writeTemplate(asm, routines, row, length) as WrittenTemplate;

  const stitcher = asm.bind();
  asm.lea(8, RSI, atLabel(start));
  asm.movImmediate(4, RCX, size);
  asm.call(routines.copyTemplate);
  for (const position of outward) asm.alu(Alu.add, 4, at(Stitching.start, position - start.position), Stitching.shift);
  const fillings: Operation[] = [];
  for (const { position, size, value } of lowering.holes) {
    const offset = position - start.position;
    if (value) {
      fillings.push(Object.assign(makeOperation(Form.effect, undefined, HOLE, [value], offset), { extra: size }));
    } else {
      asm.rorx(8, RAX, Interpreting.bits, size === 4 ? 32 : 0);
      asm.general(General.movbeStore, size, RAX, at(Stitching.start, offset));
    }
  }
  new FillingLowering(asm).lower(simplify([...fixed, ...fillings]));
  asm.movImmediate(4, RAX, lowering.endsBlock ? 0 : length);
  asm.ret();
  return stitcher;
}

interface WrittenTemplate {
  readonly start: Label;
  readonly size: number;
  readonly outward: readonly number[];
  readonly fixed: readonly Operation[];
  readonly lowering: TemplateLowering;
}

/** It goes into the cold section, where its own rare paths stay in line. */
function writeTemplate(
  asm: Assembler,
  routines: TemplateRoutines,
  row: Instruction,
  length: number,
): WrittenTemplate | undefined {
  const description = describeTemplate(row);
  if (!description) return undefined;
  const { operations, fixed } = withHoles(description);
  const lowering = new TemplateLowering(asm, routines, length);
  asm.switchSection();
  const start = asm.bind();
  lowering.template(simplify(operations));
  const [size, outward] = [asm.position - start.position, asm.outwardDistances(start.position)];
  asm.switchSection();
  return { start, size, outward, fixed, lowering };
}
