import type { Instruction } from '../definition/instruction.js';
import { INSTRUCTION_FAMILIES } from '../instructions/index.js';

/**
 * The rows that compilers use most are built into the interpreter's loop, which saves a call each. The first has the
 * handler index 1.
 */
export const COMMON_MNEMONICS = `BRC BRCL BCR BRASL BASR BRCT BRCTG CRJ CIJ CLRJ CLIJ CGRJ CGIJ CLGRJ CLGIJ
  L LG LGF LLGF LLGC LLC LLGH LLH IC LT LTG LGRL LMG LD ST STG STC STH MVI MVHI MVGHI STMG STD
  LR LGR LGFR LLGFR LLGCR LLCR LTR LTGR LHI LGHI LA LAY LARL LDGR LGDR LOCR LOCGR
  AR AGR AG AHI AGHI AHIK AGHIK AGRK SR SGR SGRK ASI AGSI NR NGR NILL NILF OR OGR XR XGR
  SLL SRL SLLK SLLG SRLG SRAG RISBG C CG CR CGR CHI CGHI CLR CLGR CLFI CLGFI CLI CHSI CGHSI TM TMLL`.split(/\s+/);

/** The CPU's own rows with the numbers of their families, in the order of their handlers. */
export function orderedRows(): { row: Instruction; family: number }[] {
  const rows = INSTRUCTION_FAMILIES.flatMap((list, family) => list().map((row) => ({ row, family })));
  const common = COMMON_MNEMONICS.map((mnemonic) => {
    const found = rows.find(({ row }) => row.mnemonic === mnemonic);
    if (!found) throw new Error(`there is no row for the common instruction ${mnemonic}`);
    return found;
  });
  return [...common, ...rows.filter((entry) => !common.includes(entry))];
}
