import { type Plugin, type PluginContext, type Token, token } from '@emu390/core';
import { INSTRUCTION_SET } from '@emu390/cpu-s390x';
import { KERNEL, type SyntheticNode, syntheticFile, type Task } from '@emu390/linux';
import { type HardwareDescription, HardwareDescriptionError, type HardwarePreset } from './description.js';
import { completeHardware, type Hardware, innermost, totalOf } from './hardware.js';
import { reportOn } from './hardware-report.js';
import { STHYI_FACILITY, sthyiInstruction } from './instruction.js';
import { describeCpus, describeSystem } from './proc-files.js';
import { encodeResponse } from './response.js';
import { sthyiSyscall } from './syscall.js';

export interface SthyiOptions {
  /** A KVM guest with one CPU by default. */
  readonly hardware?: HardwarePreset | HardwareDescription;
  /** Asked when the system call needs its page. Return true to fail the call with ENOMEM. */
  readonly failAllocation?: (task: Task) => boolean;
}

/** The mainframe that a machine's guests believe they run on. */
export interface Sthyi {
  /** The 4096 bytes that the instruction would store now. `decodeSthyi` reads them. */
  response(): Uint8Array;
  /**
   * Changes the hardware under running guests, as a new cap or a relocation does. The system call may give the old
   * response for up to a second.
   * @throws HardwareDescriptionError
   */
  update(hardware: HardwarePreset | HardwareDescription): void;
}

export const STHYI: Token<Sthyi> = token('syscall-sthyi.sthyi');

const isVirtual = ({ levels }: Hardware): boolean => levels.length > 0;

/** s390_sthyi(2), the STHYI instruction, /proc/sysinfo and a full /proc/cpuinfo. It provides {@link STHYI}. */
export function sthyi({ hardware: description = 'kvm', failAllocation }: SthyiOptions = {}): Plugin {
  return {
    name: 'syscall-sthyi',
    description: 'STHYI, /proc/sysinfo and a full /proc/cpuinfo',
    requires: ['cpu-s390x', 'linux'],
    activate({ own, provide, resolve }: PluginContext): void {
      const [instructions, kernel] = [resolve(INSTRUCTION_SET), resolve(KERNEL)];
      const { proc, sys } = kernel.vfs;
      let hardware = completeHardware(description, kernel.cpu.model);
      kernel.cpuCount = totalOf(innermost(hardware));

      const { response } = provide(STHYI, {
        response: (): Uint8Array => encodeResponse(reportOn(hardware)),
        update(changed: HardwarePreset | HardwareDescription): void {
          const next = completeHardware(changed, kernel.cpu.model);
          if (isVirtual(next) !== isVirtual(hardware)) {
            throw new HardwareDescriptionError('levels', 'cannot become empty, or stop being so, in a running machine');
          }
          hardware = next;
          kernel.cpuCount = totalOf(innermost(hardware));
        },
      });
      // Only a hypervisor provides the instruction.
      const since = isVirtual(hardware) ? 0 : Number.POSITIVE_INFINITY;
      own(instructions.addFacility({ name: 'sthyi', bit: STHYI_FACILITY, since }));
      own(instructions.add(sthyiInstruction(() => hardware)));
      own(kernel.syscalls.add(sthyiSyscall(response, failAllocation)));

      const file = (describe: (hardware: Hardware) => string): SyntheticNode => syntheticFile(() => describe(hardware));
      own(proc.add('sysinfo', file(describeSystem)));
      own(
        proc.add(
          'cpuinfo',
          file((current) => describeCpus(current, kernel)),
        ),
      );
      own(
        sys.add(
          'firmware/ocf/cpc_name',
          file(({ machine }) => `${machine.name}\n`),
        ),
      );
    },
  };
}
