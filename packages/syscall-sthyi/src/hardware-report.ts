import { CORE_TYPES, countOf, type Hardware, type Level } from './hardware.js';
import type { Processors, SthyiReport } from './report.js';
import { NO_GLOBAL_DATA } from './response.js';
import { POOL_CAPS, SEVERAL_CPU_TYPES } from './sections.js';

/** z/VM has function codes 0 to 6, and lets an ordinary guest use only the first. */
export const Z_VM_FUNCTIONS: readonly number[] = [0, 1, 2, 3, 4, 5, 6];

function reportLevel({ hypervisor, guest }: Level): SthyiReport['levels'][number] {
  // Virtual processors run on real ones of their own type, if the hypervisor has any.
  const dispatched = (type: 'cps' | 'ifls'): Processors => {
    if (countOf(guest[type]) === 0) return guest[type];
    const runsOnIfls = type === 'ifls' ? countOf(hypervisor.ifls) > 0 : countOf(hypervisor.cps) === 0;
    return { ...guest[type], dispatchType: runsOnIfls ? 'IFL' : 'CP' };
  };
  return {
    hypervisor: { ...hypervisor, installedFunctions: Z_VM_FUNCTIONS, authorizedFunctions: [0] },
    guest: {
      ...guest,
      cps: dispatched('cps'),
      ifls: dispatched('ifls'),
      flags: CORE_TYPES.every((type) => countOf(guest[type]) > 0) ? [SEVERAL_CPU_TYPES] : [],
      poolFlags: CORE_TYPES.filter((type) => guest[type].poolCap > 0).map((type) => POOL_CAPS[type]),
    },
  };
}

/** What STHYI tells of the hardware. KVM passes on its host's response, and adds no level of its own. */
export function reportOn({ machine, partition, levels }: Hardware): SthyiReport {
  const report = {
    flags: [],
    machine,
    partition: { ...partition, group: partition.group || undefined },
    levels: levels.filter(({ hypervisor }) => hypervisor.type === 'z/VM').map(reportLevel),
  };
  if (partition.globalPerformanceData) return report;
  const unweighted = (cores: Processors): Processors => ({ ...cores, weightCap: undefined });
  return {
    ...report,
    flags: [NO_GLOBAL_DATA],
    machine: { ...machine, cps: undefined, ifls: undefined },
    partition: { ...report.partition, cps: unweighted(partition.cps), ifls: unweighted(partition.ifls) },
  };
}
