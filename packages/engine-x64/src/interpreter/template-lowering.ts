import { GuestOpcode, type Operation, Reach } from '@emu390/cpu-s390x/back-end';
import { Control, field, Interpreting } from '../layout.js';
import { test } from '../lowering/conditions.js';
import { immediateOf, isConstant, Op, widthOfWrite } from '../lowering/operation.js';
import type { Assembler } from '../x64/assembler.js';
import { Alu, Unary } from '../x64/instructions.js';
import { at, If, inSegment, Label, type Memory, opposite, RAX, type Register } from '../x64/operands.js';
import { HandlerLowering } from './handler-lowering.js';
import { HOLE, type OpenPlace } from './holes.js';

const { pc, fetchOffset } = Interpreting;
/** It needs all four bytes of a displacement or an immediate. */
const WIDE = -0x1000;

/** The routines that a template goes to. */
export interface TemplateRoutines {
  /** Gives in RAX the code for the block at the pc. */
  readonly findBlock: Label;
  /** Interprets from the pc on. After `stale`, the block is also forgotten. */
  readonly interpretOn: Label;
  readonly stale: Label;
  readonly settle: Label;
}

/** Bytes of a template, and their value. Without one they are the instruction's own, as they lie in memory. */
export interface Hole {
  readonly position: number;
  readonly size: 1 | 4 | 8;
  readonly value: Operation | undefined;
}

/** Writes a template: a handler's work with holes in place of decoding, and with accesses straight into the window. */
export class TemplateLowering extends HandlerLowering {
  readonly holes: Hole[] = [];
  endsBlock = false;

  constructor(
    asm: Assembler,
    private readonly routines: TemplateRoutines,
    private readonly length: number,
  ) {
    super(asm, undefined, true);
  }

  template(operations: readonly Operation[]): void {
    const { asm } = this;
    // Each instruction compares its own bytes first, so nothing needs to tell a block that its page has changed.
    const instruction = at(pc, 0, fetchOffset);
    if (this.length > 4) asm.movDoubleword(RAX, 0);
    else asm.aluImmediate(Alu.cmp, 4, instruction, WIDE);
    this.noteHole(this.length > 4 ? 8 : 4, undefined);
    if (this.length > 4) asm.alu(Alu.cmp, 8, RAX, instruction);
    asm.jumpIf(If.ne, this.routines.stale);
    this.lower(operations);
    if (!this.endsBlock) asm.aluImmediate(Alu.add, 8, pc, this.length);
  }

  protected override read(operation: Operation): void {
    super.read(operation);
    const place = operation.extra as OpenPlace | undefined;
    if (place) this.noteHole(place.size, place.displacement);
  }

  protected override write(operation: Operation): void {
    super.write(operation);
    const [place, width] = [operation.extra as OpenPlace | undefined, widthOfWrite(operation)];
    const hasImmediate = width < 16 && immediateOf(operation.args[1], width as 4 | 8) !== undefined;
    if (place) this.noteHole(place.size, place.displacement, hasImmediate ? 4 : 0);
  }

  protected override placeOf(operation: Operation): Memory {
    const place = operation.extra as OpenPlace | undefined;
    return place ? field(place.size === 1 ? 0 : WIDE) : super.placeOf(operation);
  }

  protected override computeSpecially(operation: Operation): boolean {
    const { opcode } = operation;
    if (opcode === GuestOpcode.address) operation.local = pc;
    else if (opcode === GuestOpcode.nextAddress) this.load(operation, (to) => this.asm.lea(8, to, at(pc, this.length)));
    else if (opcode === HOLE) this.load(operation, (to) => this.loadHole(to, operation.extra as Operation));
    else return super.computeSpecially(operation);
    return true;
  }

  protected override settle(): void {
    const settled = new Label();
    this.asm.jumpIf(If.e, settled);
    this.asm.call(this.routines.settle);
    this.asm.bind(settled);
  }

  protected override guestStatement(operation: Operation): void {
    if (operation.opcode === GuestOpcode.reach) this.reach(operation);
    else if (operation.opcode === GuestOpcode.jump) this.jump(operation);
    else this.asm.jumpIf(test(this, operation.args[0]), this.routines.interpretOn);
  }

  private noteHole(size: Hole['size'], value: Operation | undefined, trailing = 0): void {
    this.holes.push({ position: this.asm.position - size - trailing, size, value });
  }

  private load(operation: Operation, write: (target: Register) => void): void {
    const target = this.values.takeGeneral();
    write(target);
    this.values.hold(operation, target);
  }

  private loadHole(target: Register, value: Operation): void {
    const isWord = value.type === 'i32' || value.opcode === Op.extendUnsigned || value.opcode === Op.extendSigned;
    if (isWord) this.asm.movImmediate(value.opcode === Op.extendSigned ? 8 : 4, target, WIDE);
    else this.asm.movDoubleword(target, 0);
    this.noteHole(isWord ? 4 : 8, value);
  }

  /** The span is the guest's address. */
  private reach(operation: Operation): void {
    const { asm, values } = this;
    const [address, length] = operation.args;
    const flags = operation.immediate as number;
    const probe = flags & Reach.write ? Alu.or : Alu.cmp;
    this.compute(length);
    this.compute(address);
    const isSpare = address.uses === 1 && values.isSpare(address);
    const span = isSpare ? values.general(address) : values.takeGeneral();
    values.copyTo(span, address);
    asm.alu(Alu.cmp, 8, span, field(Control.limit));
    asm.jumpIf(If.ae, this.routines.interpretOn);
    if (flags & Reach.probesFirst) asm.aluImmediate(probe, 1, inSegment(span), 0);
    if (flags & Reach.probesLast && isConstant(length)) {
      asm.aluImmediate(probe, 1, inSegment(span, (length.immediate as number) - 1), 0);
    } else if (flags & Reach.probesLast) {
      const bytes = values.takeGeneral();
      values.copyTo(bytes, length, 4);
      asm.mov(4, bytes, bytes);
      asm.aluImmediate(probe, 1, inSegment(span, -1, bytes), 0);
    }
    values.release(address);
    values.release(length);
    values.hold(operation, span);
  }

  /** Each way on has an indirect jump of its own, which the host can predict. */
  private jump({ args: [target, taken] }: Operation): void {
    const { asm, values } = this;
    const notTaken = new Label();
    const isAlways = isConstant(taken) && taken.immediate !== 0;
    const goOn = (): void => {
      asm.call(this.routines.findBlock);
      asm.unary(Unary.jmp, 4, RAX);
    };
    this.compute(target);
    if (!isAlways) asm.jumpIf(opposite(test(this, taken)), notTaken);
    values.copyTo(pc, target);
    goOn();
    this.endsBlock = true;
    if (isAlways) return;
    asm.bind(notTaken);
    asm.aluImmediate(Alu.add, 8, pc, this.length);
    goOn();
  }
}
