import type { Assembler } from '../x64/assembler.js';
import { Alu } from '../x64/instructions.js';
import { If, Label, RAX, RBX, RCX, RDI } from '../x64/operands.js';

/** For each feature: the leaf of CPUID, the register and the bit. */
export const FEATURES = {
  AVX2: [7, RBX, 5],
  MOVBE: [1, RCX, 22],
  FMA: [1, RCX, 12],
  BMI1: [7, RBX, 3],
  BMI2: [7, RBX, 8],
  LZCNT: [0x8000_0001, RCX, 5],
  OSXSAVE: [1, RCX, 27],
} as const;

const SAVES_VECTORS = 0b110;

/** A C function that gives 0, or one more than the place of the first feature that the processor lacks. */
export function writeFeatureTest(asm: Assembler): void {
  const done = new Label();
  asm.push(RBX);
  const leaves = new Set(Object.values(FEATURES).map(([leaf]) => leaf));
  for (const leaf of leaves) {
    // It is slow in a virtual machine, so each leaf is read once.
    asm.movImmediate(4, RAX, leaf);
    asm.movImmediate(4, RCX, 0);
    asm.cpuid();
    for (const [place, [itsLeaf, register, bit]] of Object.values(FEATURES).entries()) {
      if (itsLeaf !== leaf) continue;
      asm.movImmediate(4, RDI, place + 1);
      asm.testImmediate(4, register, 1 << bit);
      asm.jumpIf(If.e, done);
    }
  }
  // The system must save the vector registers too.
  asm.movImmediate(4, RDI, 1);
  asm.movImmediate(4, RCX, 0);
  asm.xgetbv();
  asm.aluImmediate(Alu.and, 4, RAX, SAVES_VECTORS);
  asm.aluImmediate(Alu.cmp, 4, RAX, SAVES_VECTORS);
  asm.jumpIf(If.ne, done);
  asm.movImmediate(4, RDI, 0);
  asm.bind(done);
  asm.mov(4, RAX, RDI);
  asm.pop(RBX);
  asm.ret();
}
