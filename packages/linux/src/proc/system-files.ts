import { PAGE_SIZE } from '@emu390/core';
import { fromByteString } from '../abi/byte-string.js';
import { type SyntheticNode, syntheticDirectory, syntheticFile } from '../fs/synthetic/nodes.js';
import { DEFAULT_SHAPE, MOST_QUEUES } from '../ipc/posix-queue-calls.js';
import type { Kernel } from '../kernel.js';
import { MAX_MAPPINGS } from '../memory/mapping-list.js';
import { MAX_BACKLOG } from '../net/connected-socket.js';
import { EPHEMERAL_COUNT, FIRST_EPHEMERAL } from '../net/inet/port-table.js';
import { CAPABILITIES } from '../process/capabilities.js';
import { MAX_GROUPS } from '../process/credentials.js';
import { MAX_DESCRIPTORS } from '../process/limits.js';
import { PID_LIMIT } from '../process/task-table.js';
import { toTicks } from '../process/usage.js';
import { Layout } from '../s390x/address-layout.js';
import { cpuMask, cpuNumbers, formatCpuMask, formatCpuRange } from '../s390x/cpu-masks.js';
import { hexDigits, joinLines, sizeLine } from './memory-maps.js';

type Describe = (kernel: Kernel) => string | number | readonly string[];

const idleTime = ({ uptime, scheduler }: Kernel): number => Math.max(uptime - scheduler.busyTime, 0);

const PROC_FILES: Readonly<Record<string, Describe>> = {
  cpuinfo: describeCpu,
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
  'sys/fs/mqueue/msg_max': () => DEFAULT_SHAPE.capacity,
  'sys/fs/mqueue/msgsize_max': () => DEFAULT_SHAPE.longestMessage,
  'sys/fs/mqueue/queues_max': () => MOST_QUEUES,
  'sys/fs/nr_open': () => MAX_DESCRIPTORS,
  'sys/kernel/cap_last_cap': () => CAPABILITIES.length - 1,
  'sys/kernel/domainname': ({ names }) => names.domainName,
  'sys/kernel/hostname': ({ names }) => names.hostname,
  'sys/kernel/ngroups_max': () => MAX_GROUPS,
  'sys/kernel/osrelease': ({ names }) => names.release,
  'sys/kernel/ostype': ({ names }) => names.system,
  'sys/kernel/pid_max': () => PID_LIMIT,
  'sys/kernel/random/uuid': randomUuid,
  'sys/kernel/randomize_va_space': () => 0,
  'sys/kernel/threads-max': ({ tasks }) => tasks.maxTasks,
  'sys/kernel/version': ({ names }) => names.version,
  'sys/net/core/somaxconn': () => MAX_BACKLOG,
  'sys/net/ipv4/ip_local_port_range': () => `${FIRST_EPHEMERAL}\t${FIRST_EPHEMERAL + EPHEMERAL_COUNT - 1}`,
  'sys/vm/max_map_count': () => MAX_MAPPINGS,
  'sys/vm/mmap_min_addr': () => Layout.lowest,
  'sys/vm/overcommit_memory': () => 0,
};

/** /sys/devices/system/cpu, where each CPU is a core of one socket. */
function cpuEntries({ cpuCount }: Kernel): Record<string, SyntheticNode> {
  const line = (text: string | number): SyntheticNode => syntheticFile(() => `${text}\n`);
  const range = line(formatCpuRange(cpuCount));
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
  let bootId: string | undefined;
  const describeBoot = (): string => {
    bootId ??= randomUuid(kernel);
    return bootId;
  };
  for (const [path, describe] of Object.entries(PROC_FILES)) proc.add(path, file(describe));
  proc.add('sys/kernel/random/boot_id', file(describeBoot));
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
  const times = (busy: number, cpus: number): string =>
    `${toTicks(busy)} 0 0 ${toTicks(Math.max(cpus * uptime - busy, 0))} 0 0 0 0 0 0`;
  return [
    `cpu  ${times(scheduler.busyTime, cpuCount)}`,
    ...cpuNumbers(cpuCount).map((number) => `cpu${number} ${times(number === 0 ? scheduler.busyTime : 0, 1)}`),
    'intr 0',
    `ctxt ${scheduler.contextSwitches}`,
    `btime ${Math.floor((clock.realtime() - uptime) / 1000)}`,
    `processes ${tasks.created}`,
    `procs_running ${scheduler.runnableCount}`,
    'procs_blocked 0',
  ];
}

/** Version 4, in the variant of RFC 4122. */
function randomUuid({ random }: Kernel): string {
  const bytes = new Uint8Array(16);
  random.fill(bytes);
  bytes[6] = 0x40 | (bytes[6] & 0x0f);
  bytes[8] = 0x80 | (bytes[8] & 0x3f);
  const digits = Array.from(bytes, (byte) => hexDigits(byte, 2)).join('');
  return digits.replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
}
