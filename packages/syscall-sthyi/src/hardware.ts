import type { CpuModel } from '@emu390/cpu-s390x';
import {
  type Cores,
  type GuestCores,
  type GuestDescription,
  HardwareDescriptionError,
  type HypervisorDescription,
  type LevelDescription,
  type MachineDescription,
  type PartitionCores,
  type PartitionDescription,
  PRESET_LEVELS,
  refuseValue,
} from './description.js';
import { checkFields, MOST_CORES } from './validation.js';

/** The cores of a layer, with nothing left out. */
export interface CoreCounts<Of extends Cores = Cores> {
  readonly cps: Required<Of>;
  readonly ifls: Required<Of>;
}

type Complete<Layer, Of extends Cores = Cores> = Required<Omit<Layer, keyof CoreCounts>> & CoreCounts<Of>;

export interface Level {
  readonly hypervisor: Complete<HypervisorDescription>;
  readonly guest: Complete<GuestDescription, GuestCores>;
}

/** A description that has been checked, with every default filled in. A group, cluster or pool of '' is none. */
export interface Hardware {
  readonly machine: Complete<MachineDescription>;
  readonly partition: Complete<PartitionDescription, PartitionCores>;
  readonly levels: readonly Level[];
}

export const CORE_TYPES = ['cps', 'ifls'] as const;
const NO_CORES = { shared: 0, dedicated: 0 };
const SMALLEST_MODELS: Readonly<Record<string, string>> = { z196: 'M15', zEC12: 'H20', z13: 'N30', z14: 'M01' };

export const countOf = ({ shared, dedicated }: Required<Cores>): number => shared + dedicated;
export const totalOf = ({ cps, ifls }: CoreCounts): number => countOf(cps) + countOf(ifls);

/** The layer that Linux runs in. */
export function innermost({ partition, levels }: Hardware): CoreCounts {
  return levels.at(-1)?.guest ?? partition;
}

/** What of `given` is defined, over `defaults`. */
function over<Full extends object>(defaults: Full, given: Partial<Record<keyof Full, unknown>> = {}): Full {
  return { ...defaults, ...Object.fromEntries(Object.entries(given).filter(([, value]) => value !== undefined)) };
}

function coresOf<Of extends Cores>(given: { cps?: Of; ifls?: Of }, usual: CoreCounts, caps: Of): CoreCounts<Of> {
  const hasCounts = CORE_TYPES.some((type) => (given[type]?.shared ?? given[type]?.dedicated) !== undefined);
  const complete = (type: keyof CoreCounts): Required<Of> => {
    const { shared, dedicated } = hasCounts ? NO_CORES : usual[type];
    return over({ shared, dedicated, ...caps }, given[type]) as Required<Of>;
  };
  return { cps: complete('cps'), ifls: complete('ifls') };
}

/** Up to `most` cores of the kind that the layer below has: IFLs rather than CPs, and shared rather than dedicated. */
function partOf(below: CoreCounts, most: number): CoreCounts {
  const type = countOf(below.ifls) > 0 ? 'ifls' : 'cps';
  const use = below[type].shared > 0 ? 'shared' : 'dedicated';
  return { cps: NO_CORES, ifls: NO_CORES, [type]: { ...NO_CORES, [use]: Math.min(below[type][use], most) } };
}

/** A hypervisor shares out all the cores of the layer that it runs in. */
function sharedOut({ cps, ifls }: CoreCounts): CoreCounts {
  return { cps: { ...NO_CORES, shared: countOf(cps) }, ifls: { ...NO_CORES, shared: countOf(ifls) } };
}

function completeMachine(given: MachineDescription, cpu: CpuModel): Hardware['machine'] {
  const types = [cpu.machineType, cpu.machineType + 1].map((type) => type.toString(16));
  if (given.type !== undefined && !types.includes(given.type)) {
    refuseValue('machine.type', given.type, `"${types.join('" or "')}" on a ${cpu.name}; the CPU model decides it`);
  }
  const model = SMALLEST_MODELS[cpu.name] ?? 'T01';
  const identity = { type: types[0], manufacturer: 'IBM', model, capacity: '701', sequenceCode: 'ABCDE', plant: '02' };
  const machine = over({ name: 'CPC1', ...identity }, given);
  const cores = coresOf(given, { cps: NO_CORES, ifls: { ...NO_CORES, shared: 8 } }, {});
  return { ...machine, ...cores, sequenceCode: machine.sequenceCode.padStart(16, '0') };
}

function completePartition(given: PartitionDescription, machine: CoreCounts): Hardware['partition'] {
  return {
    ...over({ name: 'LP01', number: 1, group: '', globalPerformanceData: true }, given),
    ...coresOf<PartitionCores>(given, partOf(machine, 2), { weightCap: 0, absoluteCap: 0, groupCap: 0 }),
  };
}

function completeLevels(given: readonly LevelDescription[], partition: CoreCounts): Level[] {
  let below = partition;
  return given.map(({ hypervisor, guest = {} }, index) => {
    const host = {
      ...over({ type: hypervisor.type, name: `HOST${index + 1}`, cluster: '' }, hypervisor),
      ...coresOf(hypervisor, sharedOut(below), {}),
    };
    const name = index === given.length - 1 ? 'LINUX1' : `HOST${index + 2}`;
    const cores = coresOf<GuestCores>(guest, partOf(host, 1), { cap: 0, poolCap: 0 });
    below = cores;
    return { hypervisor: host, guest: { ...over({ name, pool: '' }, guest), ...cores } };
  });
}

function checkTotal(field: string, layer: CoreCounts): void {
  const total = totalOf(layer);
  if (total >= 1 && total <= MOST_CORES) return;
  throw new HardwareDescriptionError(field, `has ${total} cores in "cps" and "ifls", but must have 1 to ${MOST_CORES}`);
}

function checkAtMost(field: string, value: number, limit: number, reason: string): void {
  if (value > limit) refuseValue(field, value, `from 0 to ${limit}, ${reason}`);
}

function checkPartition({ machine, partition }: Hardware): void {
  checkTotal('machine', machine);
  checkTotal('partition', partition);
  for (const type of CORE_TYPES) {
    for (const use of ['shared', 'dedicated'] as const) {
      const reason = `which is "machine.${type}.${use}"`;
      checkAtMost(`partition.${type}.${use}`, partition[type][use], machine[type][use], reason);
    }
    if (!partition.group) checkAtMost(`partition.${type}.groupCap`, partition[type].groupCap, 0, 'without a "group"');
  }
}

function checkLevels({ partition, levels }: Hardware): void {
  for (const [index, { hypervisor, guest }] of levels.entries()) {
    const [field, below] = [`levels[${index}]`, levels[index - 1]];
    if (below?.hypervisor.type === 'KVM' && hypervisor.type !== 'KVM') {
      refuseValue(`${field}.hypervisor.type`, hypervisor.type, '"KVM" in a guest of KVM');
    }
    checkTotal(`${field}.hypervisor`, hypervisor);
    checkTotal(`${field}.guest`, guest);
    for (const type of CORE_TYPES) {
      const [available, { shared, dedicated }] = [countOf((below?.guest ?? partition)[type]), hypervisor[type]];
      const reason = 'to fit in the layer below';
      checkAtMost(`${field}.hypervisor.${type}.shared`, shared, available, reason);
      checkAtMost(`${field}.hypervisor.${type}.dedicated`, dedicated, available - shared, reason);
      if (!guest.pool) checkAtMost(`${field}.guest.${type}.poolCap`, guest[type].poolCap, 0, 'without a "pool"');
    }
  }
}

/** @throws HardwareDescriptionError */
export function completeHardware(input: unknown, cpu: CpuModel): Hardware {
  const given = checkFields(input);
  if (given.preset && given.levels) refuseValue('preset', given.preset, 'left out where "levels" are given');
  const machine = completeMachine(given.machine ?? {}, cpu);
  const partition = completePartition(given.partition ?? {}, machine);
  const levels = completeLevels(given.levels ?? PRESET_LEVELS[given.preset ?? 'kvm'], partition);
  const hardware = { machine, partition, levels };
  checkPartition(hardware);
  checkLevels(hardware);
  return hardware;
}
