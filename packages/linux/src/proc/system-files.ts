import { PAGE_SIZE } from '@emu390/core';
import { fromByteString } from '../abi/byte-string.js';
import {
  type SyntheticDirectory,
  type SyntheticNode,
  syntheticDirectory,
  syntheticFile,
} from '../fs/synthetic/nodes.js';
import type { Kernel } from '../kernel.js';
import { toTicks } from '../process/usage.js';
import { cpuMask, cpuNumbers, formatCpuList, formatCpuMask } from '../s390x/cpu-masks.js';
import { ipcEntries } from './ipc-files.js';
import { hexDigits, joinLines, sizeLine } from './memory-maps.js';
import { interfaceEntries } from './network-files.js';
import { settingsDirectory } from './settings-files.js';

type Describe = (kernel: Kernel) => string | number | readonly string[];

const idleTime = ({ uptime, scheduler }: Kernel): number => Math.max(uptime - scheduler.meter.busyTime, 0);

const PROC_FILES: Readonly<Record<string, Describe>> = {
  cmdline: () => '',
  cpuinfo: describeCpu,
  diskstats: () => [],
  loadavg: ({ scheduler, tasks }) =>
    `${scheduler
      .loadAverages()
      .map((load) => load.toFixed(2))
      .join(' ')} ${scheduler.runnableCount}/${tasks.count} ${tasks.lastId}`,
  meminfo: describeMemory,
  stat: describeActivity,
  swaps: () => 'Filename\t\t\t\tType\t\tSize\t\tUsed\t\tPriority',
  uptime: (kernel) => [kernel.uptime, idleTime(kernel)].map((time) => (time / 1000).toFixed(2)).join(' '),
  version: ({ names }) => `${names.system} version ${names.release} ${names.version}`,
  vmstat: ({ physical }) => [`nr_free_pages ${physical.freeFrames}`, 'pswpin 0', 'pswpout 0'],
};

/** /sys/devices/system/cpu, where each CPU is a core of one socket. */
function cpuEntries({ cpuCount }: Kernel): Record<string, SyntheticNode> {
  const line = (text: string | number): SyntheticNode => syntheticFile(() => `${text}\n`);
  const range = line(formatCpuList(cpuMask(cpuCount)));
  const cpus = cpuNumbers(cpuCount).map((number) => {
    const topology = syntheticDirectory(() => ({
      core_id: line(number),
      core_siblings: line(formatCpuMask(cpuMask(cpuCount))),
      physical_package_id: line(0),
      thread_siblings: line(formatCpuMask(1n << BigInt(number))),
    }));
    return [`cpu${number}`, syntheticDirectory({ topology })];
  });
  return {
    possible: range,
    present: range,
    online: range,
    offline: line(''),
    kernel_max: line(cpuCount - 1),
    ...Object.fromEntries(cpus),
  };
}

/** Adds the files of /proc and /sys that tell about the machine. A plugin's file of the same name hides one. */
export function addSystemFiles(kernel: Kernel): void {
  const { proc, sys } = kernel.vfs;
  const file = (describe: Describe): SyntheticNode =>
    syntheticFile(() => fromByteString(joinLines([describe(kernel)].flat().map(String))));
  for (const [path, describe] of Object.entries(PROC_FILES)) proc.add(path, file(describe));
  // These are made when first looked at, so that starting costs nothing.
  let settings: SyntheticDirectory | undefined;
  const settingsNow = (): SyntheticDirectory => {
    settings ??= settingsDirectory(kernel);
    return settings;
  };
  proc.add('sys', {
    type: 'directory',
    list: (reader) => settingsNow().list(reader),
    lookup: (name, reader) => settingsNow().lookup(name, reader),
  });
  proc.add(
    'sysvipc',
    syntheticDirectory(() => ipcEntries(kernel.ipc)),
  );
  sys.add(
    'class/net',
    syntheticDirectory(() => interfaceEntries(kernel.network)),
  );
  sys.add(
    'devices/system/cpu',
    syntheticDirectory(() => cpuEntries(kernel)),
  );
}

function describeCpu({ cpu, cpuCount, features }: Kernel): string[] {
  return [
    'vendor_id       : IBM/S390',
    `# processors    : ${cpuCount}`,
    'max thread id   : 0',
    `features\t: ${features
      .list()
      .map(({ name }) => `${name} `)
      .join('')}`,
    `facilities      : ${cpu.facilityBits().join(' ')}`,
    ...cpuNumbers(cpuCount).map(
      (number) =>
        `processor ${number}: version = FF,  identification = 000000,  machine = ${hexDigits(cpu.model.machineType, 4).toUpperCase()}`,
    ),
    ...cpuNumbers(cpuCount).flatMap((number) => [
      '',
      `cpu number      : ${number}`,
      'physical id     : 0',
      `core id         : ${number}`,
    ]),
    '',
  ];
}

function describeMemory({ totalMemory, physical, memory }: Kernel): string[] {
  const free = physical.freeFrames * PAGE_SIZE;
  const sizes = {
    MemTotal: totalMemory,
    MemFree: free,
    MemAvailable: free,
    Buffers: 0,
    Cached: 0,
    SwapCached: 0,
    Active: totalMemory - free,
    Inactive: 0,
    SwapTotal: 0,
    SwapFree: 0,
    Shmem: 0,
    Slab: memory.bytes,
  };
  return Object.entries(sizes).map(([name, bytes]) => sizeLine(name, bytes));
}

function describeActivity(kernel: Kernel): string[] {
  const { scheduler, tasks, clock, uptime, cpuCount } = kernel;
  const unused = { busyTime: 0, systemTime: 0 };
  const times = ({ busyTime, systemTime }: typeof unused, cpus: number): string =>
    `${toTicks(busyTime - systemTime)} 0 ${toTicks(systemTime)} ${toTicks(Math.max(cpus * uptime - busyTime, 0))} 0 0 0 0 0 0`;
  return [
    `cpu  ${times(scheduler.meter, cpuCount)}`,
    ...cpuNumbers(cpuCount).map((number) => `cpu${number} ${times(number === 0 ? scheduler.meter : unused, 1)}`),
    'intr 0',
    `ctxt ${scheduler.contextSwitches}`,
    `btime ${Math.floor((clock.realtime() - uptime) / 1000)}`,
    `processes ${tasks.created}`,
    `procs_running ${scheduler.runnableCount}`,
    'procs_blocked 0',
  ];
}
