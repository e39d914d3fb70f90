import { type HelperContext, helperInstruction, type Instruction, Interruption, operand } from '@emu390/cpu-s390x';
import type { Hardware } from './hardware.js';
import { reportOn, Z_VM_FUNCTIONS } from './hardware-report.js';
import { encodeResponse, RESPONSE_SIZE } from './response.js';

export const STHYI_FACILITY = 74;

const ReturnCode = { done: 0, unsupportedFunction: 4, notAuthorized: 8 } as const;

/** STORE HYPERVISOR INFORMATION, with its checks in KVM's order. */
export function sthyiInstruction(currentHardware: () => Hardware): Instruction {
  const perform = (cpu: HelperContext, functionCode: number, bufferRegister: number): number => {
    const { memory, registers } = cpu;
    const hardware = currentHardware();
    if (functionCode !== 0) {
      const isInstalled = hardware.levels.at(-1)?.hypervisor.type === 'z/VM' && Z_VM_FUNCTIONS.includes(functionCode);
      return isInstalled ? ReturnCode.notAuthorized : ReturnCode.unsupportedFunction;
    }
    if (registers.gprLow(bufferRegister) % RESPONSE_SIZE !== 0) cpu.raise(Interruption.specification);
    memory.write(registers.gprUnsigned(bufferRegister), encodeResponse(reportOn(hardware)));
    return ReturnCode.done;
  };

  return helperInstruction(
    'STHYI',
    0xb256,
    { r1: operand.gprPair(24), r2: operand.gprPair(28) },
    (cpu, { r1, r2 }) => {
      if (r1 === r2) cpu.raise(Interruption.specification);
      const returnCode = perform(cpu, cpu.registers.gprLow(r1) & 0xffff, r2);
      cpu.registers.setGpr(r2 + 1, returnCode);
      cpu.registers.cc = returnCode === ReturnCode.done ? 0 : 3;
    },
    { facility: STHYI_FACILITY },
  );
}
