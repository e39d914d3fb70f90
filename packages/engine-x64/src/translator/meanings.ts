import { type BackEndContext, describeInstruction } from '@emu390/cpu-s390x/back-end';
import { type Meaning, meaningOf } from './meaning.js';

/** Programs repeat their instructions, but a large one has too many to keep. */
const MOST_REMEMBERED = 12_000;
/** Longer code is not worth having in place of a call of the interpreter. */
const MOST_OPERATIONS = 600;

/** Gives the meaning of an instruction, or null if only the interpreter can do it. */
export class Meanings {
  private usual = new Map<number, Meaning | null>();
  private unusual = new Map<number, Meaning | null>();

  constructor(private readonly context: BackEndContext) {}

  forget(): void {
    this.usual = new Map();
    this.unusual = new Map();
  }

  of(bits: number, expectsUsualFloats: boolean): Meaning | null {
    const known = this.remembered(this.usual, bits, true);
    return known?.requiresUsualFloats && !expectsUsualFloats ? this.remembered(this.unusual, bits, false) : known;
  }

  ofExecute(bits: number, target: number): Meaning | null {
    return this.find(bits, true, target);
  }

  private remembered(known: Map<number, Meaning | null>, bits: number, expectsUsualFloats: boolean): Meaning | null {
    // Short instructions get small keys, which a map finds sooner.
    const key = bits % 0x10000 === 0 ? (bits / 0x10000) | 0 : bits + 0.5;
    let meaning = known.get(key);
    if (meaning === undefined) {
      if (known.size === MOST_REMEMBERED) known.clear();
      meaning = this.find(bits, expectsUsualFloats);
      known.set(key, meaning);
    }
    return meaning;
  }

  private find(bits: number, expectsUsualFloats: boolean, target?: number): Meaning | null {
    const { context } = this;
    const row = context.decode(bits);
    const targetRow = target === undefined ? undefined : context.decode(target);
    if (!row || (target !== undefined && !targetRow)) return null;
    const executed = targetRow && { row: targetRow, bits: target as number };
    const isStandard = context.standardIndexOf(bits) >= 0 && (!executed || context.standardIndexOf(executed.bits) >= 0);
    try {
      const description = describeInstruction({ row, bits, expectsUsualFloats, executed });
      return (description && description.length <= MOST_OPERATIONS && meaningOf(description, isStandard)) || null;
    } catch (error) {
      throw context.blame(targetRow ?? row, error);
    }
  }
}
