import type { Builder, ExtensionRegister, I64, InstructionSet, Registers } from '@emu390/cpu-s390x';
import { type ControlBlock, EMPTY_BLOCK, guardedArea, SECTION_BITS } from './control-block.js';

const [LOAD_SHIFT_POSITION, LOAD_SHIFT_MASK] = [8, 7];

/** The live control block, which is part of each thread's registers. All are zero while the thread is disabled. */
export class LiveControls {
  private readonly isEnabled: ExtensionRegister;
  private readonly designation: ExtensionRegister;
  private readonly sectionMask: ExtensionRegister;
  private readonly eventListAddress: ExtensionRegister;
  /** From the first guarded section to the end of the last, so that most loads need one comparison. */
  private readonly spanStart: ExtensionRegister;
  private readonly spanLength: ExtensionRegister;

  constructor(instructions: InstructionSet) {
    this.isEnabled = instructions.addRegister('gs_enabled');
    this.designation = instructions.addRegister('gsd');
    this.sectionMask = instructions.addRegister('gssm');
    this.eventListAddress = instructions.addRegister('gsepla');
    this.spanStart = instructions.addRegister('gs_span_start');
    this.spanLength = instructions.addRegister('gs_span_length');
  }

  /** @returns undefined if the thread is disabled. */
  get(registers: Registers): ControlBlock | undefined {
    if (registers.extension(this.isEnabled) === 0n) return undefined;
    return {
      designation: registers.extension(this.designation),
      sectionMask: registers.extension(this.sectionMask),
      eventListAddress: registers.extension(this.eventListAddress),
    };
  }

  set(registers: Registers, block: ControlBlock | undefined): void {
    const values = block ?? EMPTY_BLOCK;
    const { start, length } = guardedSpan(values);
    registers.setExtension(this.isEnabled, block ? 1n : 0n);
    registers.setExtension(this.designation, values.designation);
    registers.setExtension(this.sectionMask, values.sectionMask);
    registers.setExtension(this.eventListAddress, values.eventListAddress);
    registers.setExtension(this.spanStart, start);
    registers.setExtension(this.spanLength, length);
  }

  /** How far LLGFSG shifts the word that it loads. */
  loadShift(build: Builder): I64 {
    return build.extension(this.designation).get().shrU(LOAD_SHIFT_POSITION).and(LOAD_SHIFT_MASK);
  }

  /** Takes the instruction's slow path if `value` points into a guarded section. */
  guard(build: Builder, value: I64): void {
    const read = (register: ExtensionRegister): I64 => build.extension(register).get();
    build.when(value.sub(read(this.spanStart)).ltU(read(this.spanLength)), () => {
      // Shift counts are taken modulo 64, which picks out both the characteristic and the section number.
      const section = value.shrU(read(this.designation).sub(SECTION_BITS));
      build.slowPathIf(read(this.sectionMask).shl(section).lt(0));
    });
  }
}

export function loadShiftOf({ designation }: ControlBlock): bigint {
  return (designation >> BigInt(LOAD_SHIFT_POSITION)) & BigInt(LOAD_SHIFT_MASK);
}

function guardedSpan(block: ControlBlock): { start: bigint; length: bigint } {
  const area = guardedArea(block);
  if (!area?.guardedSections.length) return { start: 0n, length: 0n };
  const { origin, sectionSize, guardedSections } = area;
  const [first, last] = [guardedSections[0], guardedSections[guardedSections.length - 1]];
  return { start: origin + BigInt(first) * sectionSize, length: BigInt(last - first + 1) * sectionSize };
}
