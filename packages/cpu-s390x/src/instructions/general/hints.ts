import { type Instruction, instruction, type Semantics } from '../../definition/instruction.js';
import { operand } from '../../definition/operands.js';
import { Facility } from '../../models.js';
import { Interruption } from '../../program-interruption.js';
import { RILb, RXYa } from '../formats.js';
import { RRFc, SI } from './formats.js';
import { inFacility } from './operands.js';

const { addressBits, mask, relative, storage, unsigned } = operand;

const RXYb = { m1: mask(8), a2: RXYa.a2 };
const RILc = { m1: mask(8), a2: RILb.a2 };
const SMI = { m1: mask(8), a2: relative(32, 16), a3: storage(16) };
const MII = { m1: mask(8), a2: relative(12, 12), a3: relative(24, 24) };
const IE = { i1: unsigned(24, 4), i2: unsigned(28, 4) };
const SIMonitor = { code: addressBits(16), i2: SI.i2 };

/** A hint has no effect that a program can see, and never faults. */
function ignore(): void {}

/** No class is monitored, but there are only sixteen. */
const monitorCall: Semantics<typeof SIMonitor> = (build, { i2 }) =>
  build.raiseIf(i2.gtU(15), Interruption.specification);

export function hintInstructions(): Instruction[] {
  return [
    instruction('MC', 0xaf, SIMonitor, monitorCall),
    ...inFacility(Facility.generalInstructionsExtension, [
      instruction('PFD', 0xe336, RXYb, (build, { a2 }) => build.prefetch(a2)),
      instruction('PFDRL', 0xc62, RILc, ignore),
    ]),
    ...inFacility(Facility.miscellaneous1, [
      instruction('BPP', 0xc7, SMI, ignore),
      instruction('BPRP', 0xc5, MII, ignore),
      instruction('NIAI', 0xb2fa, IE, ignore),
      instruction('PPA', 0xb2e8, RRFc, ignore),
    ]),
  ];
}
