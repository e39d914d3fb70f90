import { type Area, CODE_TAG, CodeTlb, Control, field, HOST_REGISTERS, type Routine } from '../layout.js';
import type { Assembler } from '../x64/assembler.js';
import { Alu, Shift } from '../x64/instructions.js';
import { at, If, Label, type Register } from '../x64/operands.js';

/** Routines that only other routines know. */
type Inner =
  | 'ask'
  | 'leave'
  | 'step'
  | 'stepWithBits'
  | 'reachFaulted'
  | 'settleFrom'
  | 'findBlock'
  | 'stitch'
  | 'copyTemplate'
  | 'interpretOn'
  | 'stale';

/** What the files of routines share. */
export class RoutineWriter {
  private readonly labels = new Map<string, Label>();

  constructor(readonly asm: Assembler) {}

  label(name: Routine | Inner): Label {
    const label = this.labels.get(name) ?? new Label();
    this.labels.set(name, label);
    return label;
  }

  /** The code before it must not fall through. */
  begin(name: Routine | Inner): void {
    this.asm.align(16);
    this.asm.bind(this.label(name));
  }

  /** Has TypeScript serve a request. All registers keep their values, but `argument` gets the answer. */
  ask(request: number): void {
    this.asm.movImmediate(4, field(Control.request), request);
    this.asm.call(this.label('ask'));
  }

  /** From compiled code's registers to the thread's, or to the copy of those. */
  storeRegisters(offset: 0 | typeof Area.savedRegisters = 0): void {
    for (const [guest, host] of HOST_REGISTERS.entries())
      if (host >= 0) this.asm.mov(8, field(offset + guest * 8), host);
  }

  loadRegisters(offset: 0 | typeof Area.savedRegisters = 0): void {
    for (const [guest, host] of HOST_REGISTERS.entries())
      if (host >= 0) this.asm.mov(8, host, field(offset + guest * 8));
  }

  /** Leaves the code TLB's entry for `address` in `entry`, and its tag in `tag`. */
  findCodePage(address: Register, entry: Register, tag: Register, miss: Label): void {
    const { asm } = this;
    asm.mov(4, entry, address);
    asm.shift(Shift.shr, 4, entry, 12 - Math.log2(CodeTlb.entrySize));
    asm.aluImmediate(Alu.and, 4, entry, (CodeTlb.entries - 1) * CodeTlb.entrySize);
    asm.alu(Alu.add, 8, entry, field(Control.codeTlb));
    asm.mov(8, tag, address);
    asm.aluImmediate(Alu.or, 8, tag, CODE_TAG);
    asm.alu(Alu.cmp, 8, tag, at(entry));
    asm.jumpIf(If.ne, miss);
  }

  /** The host address of the frame of an entry. */
  frameOf(target: Register, entry: Register): void {
    this.asm.mov(4, target, at(entry, CodeTlb.frame));
    this.asm.shift(Shift.shl, 8, target, 12);
    this.asm.alu(Alu.add, 8, target, field(Control.frames));
  }

  /** The offset in the arena of the slot for `address`. */
  slotOf(target: Register, address: Register, entry: Register): void {
    this.asm.mov(4, target, address);
    this.asm.aluImmediate(Alu.and, 4, target, 0xfff);
    this.asm.alu(Alu.add, 4, target, target);
    this.asm.alu(Alu.add, 4, target, at(entry, CodeTlb.slots));
  }
}
