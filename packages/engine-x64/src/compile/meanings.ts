import type { Instruction } from '@emu390/cpu-s390x';
import { describeInstruction, type RowSource } from '@emu390/cpu-s390x/back-end';
import { type Meaning, meaningOf } from './meaning.js';
import { OpenOperand } from './shapes.js';

/** Programs repeat their instructions, but a large one has too many to keep. */
const MOST_REMEMBERED = 10_000;
/** Longer code is not worth having in place of a call of the interpreter. */
const MOST_OPERATIONS = 600;

/** What is known about one row. Its meanings are by the bits of a shape or of an instruction. */
interface RowMeanings {
  readonly open: OpenOperand | null;
  readonly isStandard: boolean;
  readonly usual: Map<number, Meaning | null>;
  readonly unusual: Map<number, Meaning | null>;
}

/** Gives the meaning of an instruction, or null if only the interpreter can do it. */
export class Meanings {
  /** The instructions that were asked for and have no row. */
  readonly unknown: number[] = [];
  /** For the last answer: how far the instruction's open operand lies beyond that of its meaning. */
  excess = 0;
  private readonly rows = new Map<Instruction, RowMeanings>();
  private count = 0;

  constructor(private readonly source: RowSource) {}

  forget(): void {
    this.rows.clear();
    this.count = 0;
  }

  of(bits: number, expectsUsualFloats: boolean): Meaning | null {
    const row = this.rowOf(bits);
    if (!row) return null;
    if (this.count > MOST_REMEMBERED) this.forget();
    const known = this.rows.get(row) ?? this.meet(row, bits);
    const open = known.open?.appliesTo(bits) ? known.open : undefined;
    const shape = open ? open.shapeOf(bits) : bits;
    let meaning = this.remembered(row, known, shape, open, true);
    if (meaning?.requiresUsualFloats && !expectsUsualFloats) meaning = this.remembered(row, known, shape, open, false);
    if (open && !open.isShared) return this.of(bits, expectsUsualFloats);
    this.excess = open ? open.excessOf(bits) : 0;
    return meaning;
  }

  ofExecute(bits: number, target: number): Meaning | null {
    const [row, targetRow] = [this.rowOf(bits), this.rowOf(target)];
    if (!row || !targetRow) return null;
    const isStandard = this.source.standardIndexOf(bits) >= 0 && this.source.standardIndexOf(target) >= 0;
    return this.find({ row, bits, expectsUsualFloats: true, executed: { row: targetRow, bits: target } }, isStandard);
  }

  private rowOf(bits: number): Instruction | undefined {
    const row = this.source.decode(bits);
    if (!row) this.unknown.push(bits);
    return row;
  }

  /** A plugin's row may do anything with an address, so its instructions share nothing. */
  private meet(row: Instruction, bits: number): RowMeanings {
    const isStandard = this.source.standardIndexOf(bits) >= 0;
    const known = { open: isStandard ? OpenOperand.of(row) : null, isStandard, usual: new Map(), unusual: new Map() };
    this.rows.set(row, known);
    return known;
  }

  private remembered(
    row: Instruction,
    known: RowMeanings,
    bits: number,
    open: OpenOperand | undefined,
    expectsUsualFloats: boolean,
  ): Meaning | null {
    const meanings = expectsUsualFloats ? known.usual : known.unusual;
    // The row fixes the first byte, and this leaves small keys for short instructions, which a map finds sooner.
    const key = bits % 0x10000 === 0 ? (bits / 0x10000) & 0xff_ffff : bits;
    let meaning = meanings.get(key);
    if (meaning !== undefined) return meaning;
    meaning = this.find({ row, bits, expectsUsualFloats }, known.isStandard);
    if (open && meaning && !open.isOnlyReachedBy(meaning.withCondition)) open.isShared = false;
    if (meaning) meaning.isRelative = known.open?.isRelative === true;
    meanings.set(key, meaning);
    this.count++;
    return meaning;
  }

  private find(instruction: Parameters<typeof describeInstruction>[0], isStandard: boolean): Meaning | null {
    try {
      const description = describeInstruction(instruction);
      return (description && description.length <= MOST_OPERATIONS && meaningOf(description, isStandard)) || null;
    } catch (error) {
      throw this.source.blame(instruction.executed?.row ?? instruction.row, error);
    }
  }
}
