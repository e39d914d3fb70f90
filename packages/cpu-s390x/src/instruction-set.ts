import { blamePlugin, type Claims, type Disposable, Emitter, type Token, token } from '@emu390/core';
import { standardRows } from './catalogue/standard-rows.js';
import { encodeOpcode, opcodeOf } from './definition/encoding.js';
import { type Instruction, unenhanced } from './definition/instruction.js';
import { standardInstructions } from './instructions/index.js';
import { type CpuChoice, checkSwitches, type FacilityDefinition, STANDARD_FACILITIES } from './models.js';
import { ThreadLayout } from './state/layout.js';
import type { ExtensionRegister } from './state/registers.js';

const CPU_PLUGIN = 'cpu-s390x';
const OPCODE = 'opcode';
const FACILITY_BIT = 'facility bit';
const LAST_FACILITY_BIT = 1023;

const keyOf = (opcode: number): string => `0x${opcode.toString(16)}`;

/** The instructions and facilities of one machine's CPU, which plugins add to. */
export class InstructionSet {
  /** @internal */
  readonly changed = new Emitter<[]>();
  private readonly added = new Map<number, Instruction>();
  private readonly facilities = new Map(STANDARD_FACILITIES.map((facility) => [facility.bit, facility]));
  private readonly present = new Map<number, boolean>();
  private readonly unenhancedRows = new Map<Instruction, Instruction>();
  private readonly decoded = new Map<number, Instruction>();
  private nextExtension: number = ThreadLayout.extensions;

  /** @internal */
  constructor(
    private readonly choice: CpuChoice,
    /** @internal */
    readonly claims: Claims,
  ) {
    this.changed.subscribe(() => {
      this.present.clear();
      this.decoded.clear();
    });
  }

  /** @throws CompositionError if an opcode is taken. */
  add(...instructions: readonly Instruction[]): Disposable {
    const claims = instructions.map((row) => {
      const { opcode, mnemonic } = row;
      if (encodeOpcode(opcode) === undefined)
        throw new RangeError(`${mnemonic}: ${keyOf(opcode)} is not a whole opcode`);
      const claim = this.claim(OPCODE, keyOf(opcode), mnemonic, standardRows().get(opcode)?.mnemonic);
      this.added.set(opcode, row);
      return claim;
    });
    return this.registered(() => {
      for (const claim of claims) claim.dispose();
      for (const { opcode } of instructions) this.added.delete(opcode);
    });
  }

  /** The facility is on if the model is new enough and it was not switched off. */
  addFacility(facility: FacilityDefinition): Disposable {
    const { bit, name } = facility;
    if (!Number.isInteger(bit) || bit < 0 || bit > LAST_FACILITY_BIT) {
      throw new RangeError(`facility ${name}: the bit must be from 0 to ${LAST_FACILITY_BIT}`);
    }
    const claim = this.claim(FACILITY_BIT, bit, name, STANDARD_FACILITIES.find((known) => known.bit === bit)?.name);
    this.facilities.set(bit, facility);
    return this.registered(() => {
      claim.dispose();
      this.facilities.delete(bit);
    });
  }

  /** Reserves a doubleword in every thread. */
  addRegister(name: string): ExtensionRegister {
    const offset = this.nextExtension;
    if (offset === ThreadLayout.size) throw new RangeError(`there is no room for the register ${name}`);
    this.nextExtension += 8;
    return { name, offset };
  }

  hasFacility(bit: number): boolean {
    if (!this.present.has(bit)) this.present.set(bit, this.findFacility(bit));
    return this.present.get(bit) as boolean;
  }

  private findFacility(bit: number): boolean {
    const facility = this.facilities.get(bit);
    if (!facility || facility.since > this.choice.model.architectureLevel) return false;
    return (
      !this.choice.dropped.has(facility.name.toLowerCase()) &&
      (facility.requires === undefined || this.hasFacility(facility.requires))
    );
  }

  /** Every row, whether or not its facility is on. */
  list(): Instruction[] {
    return [...standardInstructions(), ...this.added.values()];
  }

  /** Every facility, whether or not it is on. */
  listFacilities(): FacilityDefinition[] {
    return [...this.facilities.values()];
  }

  /** @internal @throws RangeError if a facility cannot be switched as was asked. */
  facilityBits(): number[] {
    checkSwitches(this.choice, this.listFacilities(), (bit) => this.hasFacility(bit));
    return [...this.facilities.keys()].filter((bit) => this.hasFacility(bit)).sort((one, other) => one - other);
  }

  /** @internal The row of an instruction, whether or not its facility is on. */
  rowOf(bits: number): Instruction | undefined {
    const opcode = opcodeOf(bits);
    return this.added.get(opcode) ?? standardRows().get(opcode);
  }

  /** @internal The row of an instruction that this CPU can run. */
  decode(bits: number): Instruction | undefined {
    const opcode = opcodeOf(bits);
    const known = this.decoded.get(opcode);
    if (known) return known;
    const row = this.findRunnable(bits);
    if (row) this.decoded.set(opcode, row);
    return row;
  }

  private findRunnable(bits: number): Instruction | undefined {
    const row = this.rowOf(bits);
    if (!row || !this.allows(row.facility)) return undefined;
    const { enhancement } = row;
    if (!enhancement || this.hasFacility(enhancement.facility)) return row;
    if (!this.unenhancedRows.has(row)) this.unenhancedRows.set(row, unenhanced(row, enhancement));
    return this.unenhancedRows.get(row);
  }

  /** @internal The place among the standard rows of the one that {@link decode} would give, or -1. */
  standardIndexOf(bits: number): number {
    const standard = standardRows().handlerOf(opcodeOf(bits));
    return standard && this.allows(standard.facility) ? standard.index - 1 : -1;
  }

  private allows(facility: number | undefined): boolean {
    return facility === undefined || this.hasFacility(facility);
  }

  /** @internal Names the plugin whose row threw `error`. */
  blame(row: Instruction, error: unknown): Error {
    const plugin = this.claims.holderOf(OPCODE, keyOf(row.opcode)) ?? CPU_PLUGIN;
    return blamePlugin(plugin, `in the instruction ${row.mnemonic}`, error);
  }

  /** The CPU claims one of its own only when a plugin wants it, which keeps a thousand claims out of start-up. */
  private claim(kind: string, key: string | number, label: string, standard: string | undefined): Disposable {
    if (standard && !this.claims.holderOf(kind, key)) {
      this.claims.onBehalfOf(CPU_PLUGIN, () => this.claims.claim(kind, key, standard));
    }
    return this.claims.claim(kind, key, label);
  }

  private registered(undo: () => void): Disposable {
    this.changed.emit();
    return {
      dispose: (): void => {
        undo();
        this.changed.emit();
      },
    };
  }
}

export const INSTRUCTION_SET: Token<InstructionSet> = token('cpu-s390x.instruction-set');
