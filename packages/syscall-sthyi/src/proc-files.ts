import type { Kernel } from '@emu390/linux';
import { CORE_TYPES, type CoreCounts, countOf, type Hardware, totalOf } from './hardware.js';

type Line = readonly [key: string, value: string | number];

const SYSINFO_KEY_WIDTH = 22;
const CPUINFO_KEY_WIDTH = 16;
const WORD_WIDTH = 16;
/** Nominal figures. They say nothing of the emulator's speed. */
const [CAPABILITY, CAPACITY_RATING, BOGOMIPS] = [3000, '00000100', '3241.00'];
const MEGAHERTZ: Readonly<Record<string, number>> = { zEC12: 5500, z13: 5000 };
const USUAL_MEGAHERTZ = 5200;
const CONTROL_PROGRAMS = { 'z/VM': 'z/VM    7.3.0', KVM: 'KVM/Linux' } as const;

/** A layer's share of the one below, in thousandths. */
function adjustment(layer: CoreCounts, below: CoreCounts): number {
  return Math.min(Math.floor((1000 * totalOf(layer)) / totalOf(below)), 1000);
}

function cpuLines(total: number, configured = total): Line[] {
  return [
    ['CPUs Total', total],
    ['CPUs Configured', configured],
    ['CPUs Standby', 0],
    ['CPUs Reserved', total - configured],
  ];
}

function partitionLines({ machine, partition }: Hardware): Line[] {
  const dedicated = CORE_TYPES.reduce((sum, type) => sum + partition[type].dedicated, 0);
  const shared = totalOf(partition) - dedicated;
  return [
    ['Number', partition.number],
    ['Characteristics', shared > 0 ? 'Shared' : 'Dedicated'],
    ['Name', partition.name],
    ['Adjustment', adjustment(partition, machine)],
    ...cpuLines(totalOf(partition)),
    ['CPUs Dedicated', dedicated],
    ['CPUs Shared', shared],
  ];
}

function paragraph(prefix: string, lines: readonly Line[]): string {
  return lines.map(([key, value]) => `${`${prefix}${key}:`.padEnd(SYSINFO_KEY_WIDTH)}${value}\n`).join('');
}

/** The text of /proc/sysinfo. VM00 is the level that Linux runs in. */
export function describeSystem(hardware: Hardware): string {
  const { machine, levels } = hardware;
  const capacity = machine.capacity.padEnd(WORD_WIDTH);
  return [
    paragraph('', [
      ['Manufacturer', machine.manufacturer],
      ['Type', machine.type],
      ['Model', `${capacity} ${machine.model}`],
      ['Sequence Code', machine.sequenceCode],
      ['Plant', machine.plant],
      ['Model Capacity', `${capacity} ${CAPACITY_RATING}`],
    ]),
    // The machine counts only its CPs as configured.
    paragraph('', [...cpuLines(totalOf(machine), countOf(machine.cps)), ['Capability', CAPABILITY]]),
    paragraph('LPAR ', partitionLines(hardware)),
    ...[...levels]
      .reverse()
      .map(({ hypervisor, guest }, depth) =>
        paragraph(`VM0${depth} `, [
          ['Name', guest.name],
          ['Control Program', CONTROL_PROGRAMS[hypervisor.type]],
          ['Adjustment', adjustment(guest, hypervisor)],
          ...cpuLines(totalOf(guest)),
        ]),
      ),
  ].join('\n');
}

/** The text of /proc/cpuinfo. */
export function describeCpus({ machine, levels }: Hardware, { cpu, cpuCount, features }: Kernel): string {
  const line = ([key, value]: Line): string => `${key.padEnd(CPUINFO_KEY_WIDTH)}: ${value}`;
  const [version, identification] = [levels.length > 0 ? 'FF' : '00', machine.sequenceCode.slice(-6)];
  const megahertz = MEGAHERTZ[cpu.model.name] ?? USUAL_MEGAHERTZ;
  const numbers = Array.from({ length: cpuCount }, (_, number) => number);
  const cpuDetails = (number: number): Line[] => [
    ['cpu number', number],
    ['physical id', 0],
    ['core id', number],
    ['book id', 0],
    ['drawer id', 0],
    ['dedicated', 0],
    ['address', number],
    ['siblings', cpuCount],
    ['cpu cores', cpuCount],
    ['version', version],
    ['identification', identification],
    ['machine', machine.type],
    ['cpu MHz dynamic', megahertz],
    ['cpu MHz static', megahertz],
  ];
  return [
    line(['vendor_id', 'IBM/S390']),
    line(['# processors', cpuCount]),
    line(['bogomips per cpu', BOGOMIPS]),
    line(['max thread id', 0]),
    `features\t: ${features.list().reduce((words, { name }) => `${words}${name} `, '')}`,
    line(['facilities', cpu.facilityBits().join(' ')]),
    ...numbers.map(
      (number) =>
        `processor ${number}: version = ${version},  identification = ${identification},  machine = ${machine.type}`,
    ),
    ...numbers.flatMap((number) => ['', ...cpuDetails(number).map(line)]),
    '',
  ].join('\n');
}
