import {
  type Builder,
  type HelperContext,
  helperInstruction,
  type I64,
  type Instruction,
  Interruption,
  instruction,
  operand,
} from '@emu390/cpu-s390x';
import { field, struct } from '@emu390/linux';
import { CONTROL_BLOCK, type ControlBlock, decodeBlock, sectionOf } from './control-block.js';
import { type LiveControls, loadShiftOf } from './live-controls.js';

export const GUARDED_STORAGE_FACILITY = 133;

/** A guarded load that found a pointer into a guarded section, and branched to the handler. */
export interface GuardedLoad {
  readonly instruction: 'LGG' | 'LLGFSG';
  /** Where the instruction is, or the EXECUTE whose target it is. */
  readonly instructionAddress: number;
  /** Where the pointer was fetched from. */
  readonly operandAddress: number;
  /** The pointer, after the shift of LLGFSG. */
  readonly value: bigint;
  /** The section that it points into, 0 to 63. */
  readonly section: number;
  readonly handlerAddress: bigint;
  readonly controls: ControlBlock;
}

/** `struct gs_epl` */
const EVENT_LIST = struct({
  reserved: field.u8,
  addressingMode: field.u8,
  cause: field.u8,
  accessInformation: field.u8,
  handlerAddress: field.exact64,
  instructionAddress: field.u64,
  operandAddress: field.u64,
  value: field.exact64,
  returnAddress: field.u64,
});

const SIXTY_FOUR_BIT_MODE = 0x03;
const TRANSLATION_ON = 0x40;
const CAUSES = { LGG: 0, LLGFSG: 1 } as const;

const RXYa = { r1: operand.gpr(8), a2: operand.storage(16, { index: 12, long: true }) };
const OPTIONS = { facility: GUARDED_STORAGE_FACILITY };

/** Fills the event parameter list and branches to the handler that it names. */
function takeEvent(cpu: HelperContext, load: Omit<GuardedLoad, 'handlerAddress'>): GuardedLoad {
  const { memory, registers } = cpu;
  const list = Number(load.controls.eventListAddress);
  memory.check(list, EVENT_LIST.size, 'write');
  const { handlerAddress } = EVENT_LIST.read(memory, list);
  EVENT_LIST.write(memory, list, {
    ...load,
    addressingMode: SIXTY_FOUR_BIT_MODE,
    cause: CAUSES[load.instruction],
    accessInformation: TRANSLATION_ON,
    handlerAddress,
    returnAddress: load.instructionAddress,
  });
  registers.exactPc = handlerAddress;
  return { ...load, handlerAddress };
}

export function guardedStorageInstructions(live: LiveControls, onEvent: (load: GuardedLoad) => void): Instruction[] {
  const controlsOf = (cpu: HelperContext): ControlBlock =>
    live.get(cpu.registers) ?? cpu.raise(Interruption.specialOperation);

  const guardedLoad = (mnemonic: GuardedLoad['instruction'], opcode: number): Instruction => {
    const isWord = mnemonic === 'LLGFSG';
    const fetch = (build: Builder, address: I64): I64 =>
      isWord ? build.load('i32', address).zeroExtend().shl(live.loadShift(build)) : build.load('i64', address);
    return instruction(
      mnemonic,
      opcode,
      RXYa,
      (build, { r1, a2 }) => {
        build.raiseIf(a2.low().and(isWord ? 3 : 7), Interruption.specification);
        const value = fetch(build, a2);
        live.guard(build, value);
        r1.whole.set(value);
      },
      {
        ...OPTIONS,
        helper(cpu, { a2 }): void {
          const controls = controlsOf(cpu);
          const value = isWord ? BigInt(cpu.memory.readU32(a2)) << loadShiftOf(controls) : cpu.memory.readU64(a2);
          const where = { instructionAddress: cpu.address, operandAddress: a2, section: sectionOf(controls, value) };
          onEvent(takeEvent(cpu, { instruction: mnemonic, value, controls, ...where }));
        },
      },
    );
  };

  const loadControls = (cpu: HelperContext, { a2 }: { a2: number }): void => {
    controlsOf(cpu);
    live.set(cpu.registers, decodeBlock(cpu.memory.read(a2, CONTROL_BLOCK.size)));
  };

  const storeControls = (cpu: HelperContext, { a2 }: { a2: number }): void => {
    const controls = controlsOf(cpu);
    cpu.memory.check(a2, CONTROL_BLOCK.size, 'write');
    CONTROL_BLOCK.write(cpu.memory, a2, controls);
  };

  return [
    guardedLoad('LGG', 0xe34c),
    guardedLoad('LLGFSG', 0xe348),
    // These two ignore their register field.
    helperInstruction('LGSC', 0xe34d, RXYa, loadControls, OPTIONS),
    helperInstruction('STGSC', 0xe349, RXYa, storeControls, OPTIONS),
  ];
}
