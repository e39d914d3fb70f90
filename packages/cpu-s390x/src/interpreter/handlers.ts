import type { PhysicalMemory } from '@emu390/core';
import { absentInstruction } from '../absent-instructions.js';
import { OPCODE_EXTENSIONS, opcodeOf } from '../definition/encoding.js';
import type { Instruction } from '../definition/instruction.js';
import type { InstructionSet } from '../instruction-set.js';
import { Interruption, ProgramInterruption } from '../program-interruption.js';
import { Area } from '../runtime/layout.js';
import { compileModule, importsOf } from '../runtime/module-builder.js';
import { HANDLER_SERVICES } from '../runtime/signatures.js';
import { commonHandlers } from './common-handlers.prebuilt.js';
import { defineHandler } from './handler-builder.js';

/** Compiled modules hold no state, so every machine of a process can use the same ones. */
const modules = new WeakMap<Instruction, WebAssembly.Module>();
let commonModule: WebAssembly.Module | undefined;
const GROWTH = 256;

/** The interpreter's table of handlers. Each is built when its opcode is first met. */
export class Handlers {
  readonly table = new WebAssembly.Table({ element: 'anyfunc', initial: GROWTH });
  private count = 1;
  private common: WebAssembly.Exports | undefined;

  constructor(
    private readonly physical: PhysicalMemory,
    private readonly instructions: InstructionSet,
  ) {
    let nextSlot = 0;
    for (let first = 0; first < 256; first++) {
      const { start, width } = OPCODE_EXTENSIONS.get(first) ?? { start: 64, width: 0 };
      const group = nextSlot | ((64 - start - width) << 16) | ((2 ** width - 1) << 24);
      physical.view.setInt32(Area.opcodeGroups + first * 4, group, true);
      nextSlot += 2 ** width;
    }
  }

  /** @returns The index of the handler for the instruction `bits`, which is also stored at the address `slot`. */
  build(bits: number, slot: number, env: WebAssembly.ModuleImports): number {
    const row = this.instructions.decode(bits);
    if (!row) throw new ProgramInterruption(absentInstruction(opcodeOf(bits))?.interruption ?? Interruption.operation);
    if (this.count === this.table.length) this.table.grow(GROWTH);
    this.table.set(this.count, this.handlerOf(row, env));
    this.physical.view.setUint16(slot, this.count, true);
    return this.count++;
  }

  forget(): void {
    this.physical.bytes.fill(0, Area.handlerSlots, Area.handlerSlotsEnd);
    this.count = 1;
  }

  private handlerOf(row: Instruction, env: WebAssembly.ModuleImports): WebAssembly.ExportValue {
    commonModule ??= new WebAssembly.Module(fromBase64(commonHandlers()));
    this.common ??= new WebAssembly.Instance(commonModule, { env }).exports;
    const common = this.instructions.isStandard(row) ? this.common[row.mnemonic] : undefined;
    return common ?? new WebAssembly.Instance(this.moduleOf(row), { env }).exports[row.mnemonic];
  }

  private moduleOf(row: Instruction): WebAssembly.Module {
    try {
      const module =
        modules.get(row) ?? compileModule({ functions: [defineHandler(row)], imports: importsOf(HANDLER_SERVICES) });
      modules.set(row, module);
      return module;
    } catch (error) {
      throw this.instructions.blame(row, error);
    }
  }
}

function fromBase64(text: string): Uint8Array<ArrayBuffer> {
  const characters = atob(text);
  const bytes = new Uint8Array(characters.length);
  for (let index = 0; index < bytes.length; index++) bytes[index] = characters.charCodeAt(index);
  return bytes;
}
