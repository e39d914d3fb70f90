import type { Instruction } from '../definition/instruction.js';
import { type Field, readField, relativeFieldOf } from '../definition/operands.js';
import type { Template } from './template.js';
import { buildTemplate } from './template-builder.js';

/** Beyond this many forms of one row, its handler does the rest. */
const MOST_VARIANTS = 2000;
/** What the code of these rows looks like depends on their registers. */
const REGISTER_RANGES = /^(LM|STM)(G|Y|H)?$/;

/** The templates of one row, each made when it is first needed. */
class Variants {
  /** The fields that are not left open. */
  private readonly fixed: Field[] = [];
  private readonly addressRegisters: Field[] = [];
  private readonly templates = new Map<number, Template | null>();

  constructor(private readonly row: Instruction) {
    const operands = Object.values(row.format);
    const immediates = operands.filter(({ kind }) => kind === 'immediate');
    const isRegisterBranch = row.flow === 'branch' && !relativeFieldOf(row.format);
    for (const { kind, fields } of operands) {
      const { value, extension, length, base, index } = fields;
      const isFixed =
        kind === 'mask' ||
        kind.endsWith('-pair') ||
        extension !== undefined ||
        (kind === 'immediate' && immediates.length > 1) ||
        (kind === 'gpr' && (isRegisterBranch || REGISTER_RANGES.test(row.mnemonic)));
      for (const field of [isFixed ? value : undefined, extension, length]) if (field) this.fixed.push(field);
      for (const field of [base, index]) if (field) this.addressRegisters.push(field);
    }
  }

  templateFor(bits: number): Template | null {
    const { fixed, addressRegisters, templates } = this;
    let key = 0;
    for (let index = 0; index < fixed.length; index++)
      key = key * 2 ** fixed[index].width + readField(bits, fixed[index]);
    for (let index = 0; index < addressRegisters.length; index++)
      key = key * 2 + (readField(bits, addressRegisters[index]) && 1);
    const known = templates.get(key);
    if (known !== undefined) return known;
    if (templates.size === MOST_VARIANTS) return null;
    const template = buildTemplate(this.row, bits, new Set(fixed)) ?? null;
    templates.set(key, template);
    return template;
  }
}

const variantsByRow = new WeakMap<Instruction, Variants>();

/** Null if the instruction must be left to its handler. */
export function templateFor(row: Instruction, bits: number): Template | null {
  let variants = variantsByRow.get(row);
  if (!variants) {
    variants = new Variants(row);
    variantsByRow.set(row, variants);
  }
  return variants.templateFor(bits);
}
