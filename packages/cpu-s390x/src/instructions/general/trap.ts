import { condition, conditionIsIn } from '../../definition/conditions.js';
import {
  type Helper,
  type HelperContext,
  type Instruction,
  instruction,
  type Semantics,
} from '../../definition/instruction.js';
import { operand } from '../../definition/operands.js';
import type { Place } from '../../ir/code.js';
import type { I32, I64, Integer, Value } from '../../ir/value.js';
import { Facility } from '../../models.js';
import { Interruption } from '../../program-interruption.js';
import { RIa, RXYa } from '../formats.js';
import { RIaUnsigned, RRFc, RSYb } from './formats.js';
import {
  type Action,
  at2,
  i2,
  inFacility,
  mapped,
  r1,
  r2,
  type Source,
  signExtended,
  zeroExtended,
} from './operands.js';

const RIEa = { ...RIa, m3: operand.mask(32) };
const RIEaUnsigned = { ...RIaUnsigned, m3: RIEa.m3 };

/** The data-exception code of these instructions, where the FPC keeps it. */
const TRAP_CODE = 0xff << 8;

function trap(cpu: HelperContext): never {
  cpu.registers.fpc |= TRAP_CODE;
  return cpu.raise(Interruption.data);
}

function trapIf<Type extends Integer, A, B>(
  sign: 'signed' | 'unsigned',
  left: Source<A, Type>,
  right: Source<B, NoInfer<Type>>,
): Action<A & B & { readonly m3: I32 }> {
  return (build, operands) =>
    build.slowPathIf(
      conditionIsIn(condition[sign](left.read(build, operands), right.read(build, operands)), operands.m3),
    );
}

const KEPT_BITS = { low: 0xffff_ffff_0000_0000n, high: 0xffff_ffffn, whole: 0n };

/** The zero is loaded before the trap. */
function loadAndTrap(
  mnemonic: string,
  opcode: number,
  part: keyof typeof KEPT_BITS,
  source: Source<{ readonly a2: I64 }, 'i32'> | Source<{ readonly a2: I64 }, 'i64'>,
): Instruction {
  const load: Semantics<typeof RXYa> = (build, operands) => {
    const value: Value<Integer> = source.read(build, operands);
    const place: Place<Integer> = operands.r1[part];
    build.slowPathIf(value.isZero());
    place.set(value);
  };
  const helper: Helper<typeof RXYa> = (cpu, operands) => {
    cpu.registers.setGpr(operands.r1, cpu.registers.gpr(operands.r1) & KEPT_BITS[part]);
    trap(cpu);
  };
  return instruction(mnemonic, opcode, RXYa, load, { helper });
}

export function trapInstructions(): Instruction[] {
  const traps = { helper: trap };
  return [
    ...inFacility(Facility.generalInstructionsExtension, [
      instruction('CRT', 0xb972, RRFc, trapIf('signed', r1.low, r2.low), traps),
      instruction('CGRT', 0xb960, RRFc, trapIf('signed', r1.whole, r2.whole), traps),
      instruction('CIT', 0xec72, RIEa, trapIf('signed', r1.low, i2), traps),
      instruction('CGIT', 0xec70, RIEa, trapIf('signed', r1.whole, signExtended(i2)), traps),
      instruction('CLRT', 0xb973, RRFc, trapIf('unsigned', r1.low, r2.low), traps),
      instruction('CLGRT', 0xb961, RRFc, trapIf('unsigned', r1.whole, r2.whole), traps),
      instruction('CLFIT', 0xec73, RIEaUnsigned, trapIf('unsigned', r1.low, i2), traps),
      instruction('CLGIT', 0xec71, RIEaUnsigned, trapIf('unsigned', r1.whole, zeroExtended(i2)), traps),
    ]),
    ...inFacility(Facility.miscellaneous1, [
      instruction('CLT', 0xeb23, RSYb, trapIf('unsigned', r1.low, at2('i32')), traps),
      instruction('CLGT', 0xeb2b, RSYb, trapIf('unsigned', r1.whole, at2('i64')), traps),
      loadAndTrap('LAT', 0xe39f, 'low', at2('i32')),
      loadAndTrap('LFHAT', 0xe3c8, 'high', at2('i32')),
      loadAndTrap('LGAT', 0xe385, 'whole', at2('i64')),
      loadAndTrap('LLGFAT', 0xe39d, 'whole', zeroExtended(at2('i32'))),
      loadAndTrap(
        'LLGTAT',
        0xe39c,
        'whole',
        mapped(at2('i32'), (word) => word.and(0x7fff_ffff).zeroExtend()),
      ),
    ]),
  ];
}
