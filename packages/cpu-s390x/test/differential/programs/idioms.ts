import type { Random } from '../random.js';
import { ALIAS, BASE, FUEL, SCRATCH, SECOND_SCRATCH, WALKER } from './conventions.js';
import { type Chunk, Label, type Line, op, opTo, required } from './listing.js';
import type { Operations } from './operations.js';

/** What the parts of one program are drawn with. */
export interface Workshop {
  readonly random: Random;
  readonly operations: Operations;
  readonly asksQemu: boolean;
  readonly stride: number;
  /** Tables, stubs and the targets of EXECUTE, which go after all the functions. */
  readonly pool: Chunk[];
}

export const ALWAYS = 15;
const IF_ANY_BIT_SET = 7;
const ZERO_THE_REST = 128;

/** Sets SCRATCH to 8 times a number below 2 ** `bits`. It leaves the condition code alone. */
export function tableOffset({ random, operations }: Workshop, bits: number): Line {
  return op('RISBGN', SCRATCH, random.pick([FUEL, operations.gpr()]), 61 - bits, ZERO_THE_REST + 60, 3);
}

/** Runs `lines` only each time that so much fuel was spent. */
export function onceIn(period: number, lines: readonly Line[]): Line[] {
  const after = new Label();
  return [op('TMLL', FUEL, period - 1), opTo(after, 'BRC', IF_ANY_BIT_SET), ...lines, after];
}

export function conditionalBranch(workshop: Workshop, target: Label): Line[] {
  const { random, operations } = workshop;
  const [first, second] = [operations.gpr(), operations.gpr()];
  const relation = random.between(1, 6) * 2;
  return random.pick([
    () => [opTo(target, random.pick(['BRC', 'BRCL']), random.below(16))],
    () => [...operations.draw(), opTo(target, 'BRC', random.between(1, 14))],
    () => [
      op(random.pick(['CR', 'CLGR', 'AR', 'SLGR', 'LTGR', 'NR']), first, second),
      opTo(target, 'BRC', random.between(1, 14)),
    ],
    () => [op('TMLL', random.pick([first, FUEL]), random.small(64)), opTo(target, 'BRC', random.between(1, 14))],
    () => [opTo(target, random.pick(['CRJ', 'CLRJ', 'CGRJ', 'CLGRJ']), first, second, relation)],
    () => [
      opTo(
        target,
        random.pick(['CIJ', 'CLIJ', 'CGIJ', 'CLGIJ']),
        random.pick([first, FUEL]),
        random.small(128),
        relation,
      ),
    ],
    () => [opTo(target, random.pick(['BRCT', 'BRCTG', 'BRCTH']), first)],
    () => [opTo(target, random.pick(['BRXH', 'BRXLE', 'BRXHG', 'BRXLG']), first, second)],
    () => [opTo(target, 'LARL', SCRATCH), op('BCR', random.below(16), SCRATCH)],
  ])();
}

/** Loads SCRATCH with one of `targets`, from a table. */
export function pickFromTable(workshop: Workshop, targets: readonly Label[]): Line[] {
  const { random, pool } = workshop;
  const [bits, label] = [random.between(1, 3), new Label()];
  pool.push(required({ label, addresses: Array.from({ length: 2 ** bits }, () => random.pick(targets)) }));
  return [
    tableOffset(workshop, bits),
    opTo(label, 'LARL', SECOND_SCRATCH),
    op('LG', SCRATCH, { base: SECOND_SCRATCH, index: SCRATCH }),
  ];
}

function executeWithLength({ random, operations, pool }: Workshop): Line[] {
  const label = new Label();
  const field = (): { base: number; displacement: number } => ({
    base: random.pick([BASE, ALIAS, WALKER]),
    displacement: random.small(32),
  });
  pool.push(required(label, op(random.pick(['MVC', 'XC', 'CLC']), field(), field())));
  return [opTo(label, 'EXRL', random.pick([FUEL, operations.gpr()]))];
}

function guardedDivision({ random, operations }: Workshop): Line[] {
  const dividend = operations.gpr() & ~1;
  return [
    op('LLGHR', SCRATCH, operations.gpr()),
    op('OILL', SCRATCH, random.chance(0.9) ? 2 : 0),
    op('LGHI', dividend, 0),
    op(random.pick(['DSGR', 'DSGFR', 'DLR', 'DLGR']), dividend, SCRATCH),
  ];
}

/** A few instructions that keep values lively, move pointers, or change what compiled code takes for granted. */
export function idiom(workshop: Workshop): Line[] {
  const { random, operations, stride } = workshop;
  return random.pick([
    () => [op(random.pick(['AGR', 'XR', 'LGR', 'MSGR']), operations.gpr(), random.pick([FUEL, FUEL, WALKER]))],
    () => [op(random.pick(['CDGBR', 'CEFBR']), operations.fpr(), 0, FUEL)],
    () => [op('LAY', WALKER, { base: WALKER, displacement: stride })],
    () => [op('AGHI', WALKER, stride)],
    () => [tableOffset(workshop, 5), op('LA', ALIAS, { base: BASE, index: SCRATCH })],
    () => [op('LGR', ALIAS, random.pick([BASE, WALKER]))],
    () =>
      onceIn(random.pick([2, 16]), [op('LLILF', SCRATCH, random.pick([0, 0x8_0000, 0x8_0001])), op('SFPC', SCRATCH)]),
    () => executeWithLength(workshop),
    () => guardedDivision(workshop),
  ])();
}

/** An instruction, and code that now and then stores over its immediate or its opcode. */
export function patchSite({ random, operations, asksQemu }: Workshop): { site: Line[]; patcher: Line[] } {
  const [label, after] = [new Label(), new Label()];
  const patchesOpcode = random.chance(0.3);
  const site = patchesOpcode ? op('AR', operations.gpr(), FUEL) : op('AGHI', operations.gpr(), 1);
  const stores = patchesOpcode
    ? [opTo(label, 'LARL', SCRATCH), op('XI', { base: SCRATCH }, 1)]
    : random.pick([
        [opTo([label, 2], 'STHRL', FUEL)],
        [opTo(label, 'LARL', SCRATCH), op('STC', FUEL, { base: SCRATCH, displacement: 3 })],
        [opTo(label, 'LARL', SCRATCH), op('MVC', { base: SCRATCH, displacement: 2, length: 1 }, { base: BASE })],
      ]);
  // qemu sees a store into the code that it is running only after a branch.
  const branch = asksQemu ? [opTo(after, 'BRC', ALWAYS), op('BCR', 0, 0), after] : [];
  return { site: [label, site], patcher: onceIn(random.pick([8, 32, 64]), [...stores, ...branch]) };
}
