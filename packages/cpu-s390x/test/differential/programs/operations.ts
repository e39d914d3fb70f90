import type { Instruction } from '../../../src/definition/instruction.js';
import { CODE, CODE_SIZE, DATA_MIDDLE } from '../arena.js';
import { drawBackground, drawFields, FIRST_ENTRY } from '../draw.js';
import { assemble, type Encoding } from '../encoding.js';
import { isRejected } from '../hints/hint.js';
import { FAMILIES, knownAbout } from '../hints/index.js';
import type { Random } from '../random.js';
import { interpreterRunner } from '../runners/bare-runner.js';
import { ALIAS, BASE, FREE_REGISTERS, FUEL, REACH_BACK, SCRATCH, STACK, WALKER } from './conventions.js';
import { type Line, op } from './listing.js';

/** What compilers emit most. A program draws from one or more of these, and, unless qemu runs it, from any rows. */
export const VOCABULARIES = {
  integer: `LR LGR LGFR LLGFR LTR LTGR LHI LGHI LA LAY AR AGR AGFR ARK SR SGR SGRK AHI AGHI AGHIK ALR ALGR ALCR ALCGR SLR
    SLGR SLBGR LCR LPGR MSR MSGR MLGR NR NGR OR OGR XR XGR NILL NILF OILL OIHH IILF IIHF XILF SLL SRL SRA SLLG SRLG SRAG
    RLL RISBG RISBGN ROSBG RISBHG LLCR LLGHR LBR LRVR CR CGR CLR CLGR CHI CGHI CLFI TMLL TMHH LOCR LOCGR LOCHI SELGR IPM`,
  memory: `L LG LGF LLGF LH LLGC LLGH LB LT LTG IC ICM ST STG STH STC STOCG LOCG MVI MVHI MVGHI ASI AGSI OI NI TM CLI C CG
    CLG A AG N XG LMG STMG LM STM MVC MVC XC CLC OC LGRL STGRL LRV STRVG CS CSG LAA LFH STFH`,
  float: `LER LDR LE LD STE STD LZDR LDGR LGDR AEBR ADBR ADB SDBR MEEBR MDBR MDB DDBR MADBR MAEBR MSDBR SQDBR CDBR CEBR KDBR
    LTDBR LCDFR LPDFR LDEBR LEDBR CDGBR CEFBR CGDBR CFEBR AXBR LXR EFPC`,
  vector: `VL VST VLR VLREP VLEG VLEF VSTEF VLVG VLGV VLVGP VGBM VREP VA VS VX VN VSEL VPERM VMRH VPDI VCEQ VFENE VLL VSTL VLM
    VSTM VFA VFM VFMA WFC LDR LER LD STE LDGR LGDR`,
};
export type Vocabulary = keyof typeof VOCABULARIES;

/** They branch, or find storage through the registers that hold noise. */
const UNRULY = /^(EX|EXRL|BSM|BASSM|PLO|CSST|ECTG|MVCL|CLCL|VSCE.|BPR?P|STFLE)$/;

/**
 * Those of the vocabularies that qemu gets wrong for some operands. It also drops a floating-point comparison whose
 * condition code is not used, and with it the flag that it may set.
 */
const UNFIT_FOR_QEMU = /^([CK][ED]BR|C[FG][ED]BR|LTDBR|LEDBR|C[ED][FG]BR|M[AS][ED]BR|ROSBG|VF(A|M|MA)|WFC)$/;

const USABLE_FAMILIES = Object.values(FAMILIES)
  .map(({ rows }) =>
    rows.filter((row) => {
      const { hints } = knownAbout(row);
      return !row.flow && !UNRULY.test(row.mnemonic) && !hints.some((hint) => hint.resumes || hint.untestable);
    }),
  )
  .filter((rows) => rows.length > 0);

const probeCode = Buffer.alloc(CODE_SIZE);

/** Draws the instructions of one program. It keeps to few registers and displacements, so that they meet. */
export class Operations {
  private readonly rows: Instruction[];
  private readonly gprs: number[];
  private readonly vrs: number[];
  private readonly displacements: number[];

  constructor(
    private readonly random: Random,
    vocabularies: readonly Vocabulary[],
    asksQemu: boolean,
  ) {
    const some = <Item>(length: number, draw: () => Item): Item[] => Array.from({ length }, draw);
    const usual = vocabularies
      .flatMap((name) => VOCABULARIES[name].split(/\s+/))
      .filter((mnemonic) => !asksQemu || !UNFIT_FOR_QEMU.test(mnemonic));
    const family = random.pick(USABLE_FAMILIES);
    const others = some(asksQemu ? 0 : random.small(16), () => random.pick(family).mnemonic);
    const mnemonics = ['AGR', ...some(random.between(4, 40), () => random.pick(usual)), ...others];
    this.rows = mnemonics.map((mnemonic) => assemble(mnemonic).row);
    this.gprs = some(random.between(2, 10), () => random.below(FREE_REGISTERS));
    this.vrs = some(random.between(2, 6), () => random.below(random.pick([4, 16, 32])));
    this.displacements = some(
      random.between(2, 8),
      () => (random.small(700) - random.small(REACH_BACK)) & random.pick([~0, ~7, ~7]),
    );
  }

  gpr(): number {
    return this.random.pick(this.gprs);
  }

  fpr(): number {
    return this.random.pick(this.vrs) % 16;
  }

  /** One instruction, after any that prepare for it. It seldom is one that tends to end the run. */
  draw(): Line[] {
    const { random } = this;
    for (;;) {
      const row = random.pick(this.rows);
      for (let attempt = 0; attempt < 12; attempt++) {
        const encoding = drawFields(row, random);
        const lines = this.confine(encoding);
        const verdict = this.probe(encoding);
        if (verdict === 'completes' || random.chance(0.002)) return lines;
        if (verdict === 'interrupts') break;
      }
    }
  }

  private confine(encoding: Encoding): Line[] {
    const { random } = this;
    const before: Line[] = [];
    for (const [name, { kind, fields }] of encoding.operands) {
      if (kind === 'gpr' || kind === 'gpr-pair') encoding.set(name, this.gpr() & (kind === 'gpr' ? ~0 : ~1));
      if (kind === 'fpr' || kind === 'fpr-pair') encoding.set(name, this.fpr() & (kind === 'fpr' ? ~0 : ~2));
      if (kind === 'vr') encoding.set(name, random.pick(this.vrs));
      if (kind === 'address-bits' && encoding.get(name, 'base'))
        encoding.set(name, random.pick([FUEL, this.gpr()]), 'base');
      if (kind !== 'storage') continue;
      const displacement = random.pick(this.displacements) + random.pick([0, 0, 0, 4, 8, 1]);
      const isIndexed = fields.index && random.chance(0.15);
      if (isIndexed) before.push(op('RISBGN', SCRATCH, this.gpr(), 56, 128 + random.pick([60, 63]), 0));
      encoding
        .set(name, random.pick([BASE, BASE, ALIAS, WALKER]), 'base')
        .set(name, isIndexed ? SCRATCH : 0, 'index')
        .set(name, fields.displacementHigh ? displacement : Math.abs(displacement), 'displacement');
    }
    if (/^LM[YHGD]?$/.test(encoding.row.mnemonic))
      encoding.set('r3', random.between(encoding.get('r1'), FREE_REGISTERS - 1));
    return [...before, { encoding, target: DATA_MIDDLE + (random.pick(this.displacements) & ~7) }];
  }

  /** Runs the instruction on its own. */
  private probe(encoding: Encoding): 'completes' | 'is invalid' | 'interrupts' {
    for (const [name, { kind }] of encoding.operands)
      if (kind === 'relative') encoding.set(name, (DATA_MIDDLE - FIRST_ENTRY) / 2);
    probeCode.fill(0, FIRST_ENTRY - CODE, FIRST_ENTRY - CODE + 6).set(encoding.bytes(), FIRST_ENTRY - CODE);
    const states = [this.random.bits(64), 0n].map((value) => {
      const state = drawBackground(this.random);
      for (let number = 0; number <= STACK; number++)
        state.setGpr(number, number < FREE_REGISTERS ? value : DATA_MIDDLE);
      state.setGpr(SCRATCH, 0);
      state.setFpc(0);
      state.setProgramStatus(0, 0);
      return state;
    });
    const outcomes = interpreterRunner().run({ code: probeCode, entry: FIRST_ENTRY, states });
    if (outcomes.every(({ signalAddress }) => signalAddress === FIRST_ENTRY + encoding.length)) return 'completes';
    return outcomes.every(isRejected) ? 'is invalid' : 'interrupts';
  }
}
