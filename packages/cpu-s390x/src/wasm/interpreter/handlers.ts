import type { PhysicalMemory } from '@emu390/core';
import { standardRows } from '../../catalogue/standard-rows.js';
import { OPCODE_EXTENSIONS } from '../../definition/encoding.js';
import type { Instruction } from '../../definition/instruction.js';
import type { InstructionSet } from '../../instruction-set.js';
import { Area } from '../runtime/layout.js';
import { compileModule, importsOf } from '../runtime/module-builder.js';
import { HANDLER_SERVICES, handlerServices } from '../runtime/signatures.js';
import { defineHandler } from './handler-builder.js';

const NO_EXTENSION = { start: 64, width: 0 };

/** The interpreter's handlers. The runtime brings those of the CPU's own rows; any other is built when it is first met. */
export class Handlers {
  readonly table = new WebAssembly.Table({ element: 'anyfunc', initial: standardRows().handlerCount });
  private readonly added = new WeakMap<Instruction, number>();

  constructor(
    private readonly physical: PhysicalMemory,
    private readonly instructions: InstructionSet,
  ) {
    let nextSlot = 0;
    for (let first = 0; first < 256; first++) {
      const { start, width } = OPCODE_EXTENSIONS.get(first) ?? NO_EXTENSION;
      const group = (nextSlot << 16) | (((1 << width) - 1) << 8) | (64 - start - width);
      physical.view.setInt32(Area.opcodeGroups + first * 4, group, true);
      nextSlot += 1 << width;
    }
  }

  /** @returns The index of the handler for the instruction `bits`, which is also stored at the address `slot`; 0 if it has none. */
  find(bits: number, slot: number, env: WebAssembly.ModuleImports): number {
    const index = this.indexOf(bits, env) ?? 0;
    this.physical.view.setUint16(slot, index, true);
    return index;
  }

  forget(): void {
    this.physical.bytes.fill(0, Area.handlerSlots, Area.handlerSlotsEnd);
  }

  private indexOf(bits: number, env: WebAssembly.ModuleImports): number | undefined {
    const standard = this.instructions.standardIndexOf(bits);
    if (standard >= 0) return standard + 1;
    const row = this.instructions.decode(bits);
    return row && (this.added.get(row) ?? this.build(row, env));
  }

  private build(row: Instruction, env: WebAssembly.ModuleImports): number {
    try {
      const functions = [defineHandler(row, handlerServices)];
      const { exports } = new WebAssembly.Instance(compileModule({ functions, imports: importsOf(HANDLER_SERVICES) }), {
        env,
      });
      const index = this.table.grow(1);
      this.table.set(index, exports[row.mnemonic]);
      this.added.set(row, index);
      return index;
    } catch (error) {
      throw this.instructions.blame(row, error);
    }
  }
}
