import { Area, Control, FAR_TLB_ENTRIES, field, Interpreting, Request } from '../layout.js';
import { Alu, Shift } from '../x64/instructions.js';
import { at, atLabel, If, inSegment, Label, RAX, RCX, RSP } from '../x64/operands.js';
import type { RoutineWriter } from './routine-writer.js';

const { argument: address, secondArgument: length } = Interpreting;
const FAR_ENTRY_SIZE = 16;

/**
 * The routines that turn a handler's span into a host address, and change no other register. Both ends are tried in the
 * window, so that the handler itself cannot fault.
 */
export function writeReaching(writer: RoutineWriter): void {
  const { asm } = writer;
  const routines = (['read', 'write'] as const).map((access, table) => {
    const [start, end, far, slowly] = [new Label(), new Label(), new Label(), new Label()];
    writer.begin(access === 'read' ? 'reachForRead' : 'reachForWrite');
    asm.mov(4, length, length);
    asm.alu(Alu.cmp, 8, address, field(Control.limit));
    asm.jumpIf(If.ae, far);
    asm.bind(start);
    const probe = access === 'read' ? Alu.cmp : Alu.or;
    asm.aluImmediate(probe, 1, inSegment(address), 0);
    asm.aluImmediate(probe, 1, inSegment(address, -1, length), 0);
    asm.bind(end);
    asm.alu(Alu.add, 8, address, field(Control.window));
    asm.ret();

    const entry = Area.farTlbs + table * FAR_TLB_ENTRIES * FAR_ENTRY_SIZE;
    const miss = new Label();
    asm.bind(far);
    asm.push(RAX);
    asm.push(RCX);
    asm.mov(4, RAX, address);
    asm.shift(Shift.shr, 4, RAX, 12 - Math.log2(FAR_ENTRY_SIZE));
    asm.aluImmediate(Alu.and, 4, RAX, (FAR_TLB_ENTRIES - 1) * FAR_ENTRY_SIZE);
    asm.lea(8, RCX, at(address, -1, length));
    asm.aluImmediate(Alu.or, 8, RCX, 0xfff);
    asm.alu(Alu.cmp, 8, RCX, field(entry, RAX));
    asm.jumpIf(If.ne, miss);
    asm.alu(Alu.add, 8, address, field(entry + 8, RAX));
    asm.pop(RCX);
    asm.pop(RAX);
    asm.ret();
    asm.bind(miss);
    asm.pop(RCX);
    asm.pop(RAX);
    asm.bind(slowly);
    writer.ask(Request[access]);
    asm.ret();
    return { start, end, slowly };
  });

  // It returns unless the fault was in one of the above, which then goes on the slow way.
  writer.begin('reachFaulted');
  asm.push(RAX);
  for (const { start, end, slowly } of routines) {
    const elsewhere = new Label();
    asm.lea(8, RAX, atLabel(start));
    asm.alu(Alu.cmp, 8, RAX, field(Control.faultInstruction));
    asm.jumpIf(If.a, elsewhere);
    asm.lea(8, RAX, atLabel(end));
    asm.alu(Alu.cmp, 8, RAX, field(Control.faultInstruction));
    asm.jumpIf(If.be, elsewhere);
    asm.pop(RAX);
    asm.aluImmediate(Alu.add, 8, RSP, 8);
    asm.jmp(slowly);
    asm.bind(elsewhere);
  }
  asm.pop(RAX);
  asm.ret();
}
