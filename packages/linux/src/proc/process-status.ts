import { PAGE_SIZE } from '@emu390/core';
import type { ByteString } from '../abi/byte-string.js';
import { changeOfExit, waitStatus } from '../process/exit.js';
import { Resource, UNLIMITED } from '../process/limits.js';
import type { Process } from '../process/process.js';
import type { Task } from '../process/task.js';
import { ticksOf, toTicks, usageOf } from '../process/usage.js';
import { cpuMask, formatCpuList, formatCpuMask } from '../s390x/cpu-masks.js';
import { type SignalSet, signalSet, signalsIn } from '../signals/signal.js';
import { SIG_DFL, SIG_IGN } from '../signals/signal-actions.js';
import { lockedBytes } from '../syscalls/memory/locking.js';
import { hexDigits, joinLines, memorySizes } from './memory-maps.js';

/** Whether a file speaks for a whole process or for one of its threads. */
export type Scope = 'process' | 'thread';

const STATES: Readonly<Record<Task['state'], string>> = {
  running: 'R (running)',
  sleeping: 'S (sleeping)',
  stopped: 'T (stopped)',
  paused: 't (tracing stop)',
  exited: 'Z (zombie)',
};
const DEFAULT_PRIORITY = 20;
/** /proc/PID/stat shows only the signals that are not real-time. */
const STANDARD_SIGNALS = 0x7fffffffn;

function signalsWhere({ signalActions }: Process, test: (handler: number | bigint) => boolean): SignalSet {
  return signalSet(...signalsIn(-1n).filter((signal) => test(signalActions.get(signal).handler)));
}

const ignored = (process: Process): SignalSet => signalsWhere(process, (handler) => handler === SIG_IGN);
const caught = (process: Process): SignalSet =>
  signalsWhere(process, (handler) => handler !== SIG_IGN && handler !== SIG_DFL);

export function describeStat(task: Task, scope: Scope): ByteString {
  const { process, memory, settings, signals } = task;
  const { session, childrenUsage, exitStatus } = process;
  const { image } = memory;
  // Each row starts with the field that proc(5) numbers as in the comment.
  const fields = [
    /* 1 */ [task.tid, `(${task.name})`, STATES[task.state][0], process.parentPid, process.group.id, session.id],
    /* 7 */ [session.terminal?.deviceNumber ?? 0, session.terminal?.foregroundGroup?.id ?? -1, 0],
    /* 10 */ [usageOf(process).faults, childrenUsage.faults, 0, 0],
    /* 14 */ ticksOf(scope === 'thread' ? task : process, process),
    /* 18 */ [
      DEFAULT_PRIORITY + settings.nice,
      settings.nice,
      process.tasks.length || 1,
      0,
      toTicks(process.startTime),
    ],
    /* 23 */ [memory.mappings.totalBytes, memory.pages.residentPages, process.limits.exact(Resource.RLIMIT_RSS)?.soft],
    /* 26 */ [image.code.start, image.code.end, image.initialStackPointer, 0, 0],
    /* 31 */ [signals.pending.set, signals.mask, ignored(process), caught(process)].map(
      (set) => set & STANDARD_SIGNALS,
    ),
    /* 35 */ [0, 0, 0, process.exitSignal, 0, settings.schedulingPriority, settings.schedulingPolicy, 0, 0, 0],
    /* 45 */ [image.data.start, image.data.end, image.heap.start, image.arguments.start, image.arguments.end],
    /* 50 */ [image.environment.start, image.environment.end, exitStatus ? waitStatus(changeOfExit(exitStatus)) : 0],
  ];
  return `${fields.flat().join(' ')}\n`;
}

const DESCRIPTORS_PER_STEP = 64;

export function describeStatus(task: Task): ByteString {
  const { process, credentials, signals, kernel } = task;
  const { uid, euid, suid, fsuid, gid, egid, sgid, fsgid, groups } = credentials;
  const affinity = task.settings.affinity ?? cpuMask(kernel.cpuCount);
  const sets = {
    SigPnd: signals.pending.set,
    ShdPnd: process.pendingSignals.set,
    SigBlk: signals.mask,
    SigIgn: ignored(process),
    SigCgt: caught(process),
    CapInh: credentials.inheritable,
    CapPrm: credentials.permitted,
    CapEff: credentials.effective,
    CapBnd: credentials.bounding,
    CapAmb: credentials.ambient,
  };
  const fields = {
    Name: task.name.replaceAll('\\', '\\\\').replaceAll('\n', '\\n'),
    Umask: task.fs.umask.toString(8).padStart(4, '0'),
    State: STATES[task.state],
    Tgid: process.pid,
    Ngid: 0,
    Pid: task.tid,
    PPid: process.parentPid,
    TracerPid: 0,
    Uid: [uid, euid, suid, fsuid].join('\t'),
    Gid: [gid, egid, sgid, fsgid].join('\t'),
    FDSize: Math.ceil(task.files.size / DESCRIPTORS_PER_STEP) * DESCRIPTORS_PER_STEP,
    Groups: `${groups.join(' ')} `,
    ...{ NStgid: process.pid, NSpid: task.tid, NSpgid: process.group.id, NSsid: process.session.id },
    ...(task.hasExited ? {} : memoryFields(task)),
    Threads: process.tasks.length || 1,
    SigQ: `${kernel.queuedSignals.count}/${process.limits.exact(Resource.RLIMIT_SIGPENDING)?.soft}`,
    ...Object.fromEntries(Object.entries(sets).map(([name, set]) => [name, hexDigits(set, 16)])),
    NoNewPrivs: task.settings.noNewPrivileges,
    Seccomp: 0,
    Cpus_allowed: formatCpuMask(affinity),
    Cpus_allowed_list: formatCpuList(affinity),
    Mems_allowed: 1,
    Mems_allowed_list: 0,
    voluntary_ctxt_switches: process.voluntarySwitches,
    nonvoluntary_ctxt_switches: 0,
  };
  return joinLines(Object.entries(fields).map(([name, value]) => `${name}:\t${value}`));
}

function memoryFields(task: Task): Record<string, string> {
  const { total, resident, owned, data, stack, code } = memorySizes(task);
  const sizes = {
    VmPeak: task.memory.mappings.peakBytes,
    VmSize: total,
    VmLck: lockedBytes(task.memory),
    VmHWM: task.memory.pages.peakResidentPages * PAGE_SIZE,
    VmRSS: resident,
    RssAnon: owned,
    RssFile: resident - owned,
    VmData: data,
    VmStk: stack,
    VmExe: code,
    VmSwap: 0,
  };
  return Object.fromEntries(
    Object.entries(sizes).map(([name, bytes]) => [name, `${String(bytes / 1024).padStart(8)} kB`]),
  );
}

/** /proc/PID/io. Nothing is counted at the level of storage. */
export function describeTransfers({ process: { reads, writes } }: Task): ByteString {
  const fields = {
    rchar: reads.bytes,
    wchar: writes.bytes,
    syscr: reads.calls,
    syscw: writes.calls,
    read_bytes: 0,
    write_bytes: 0,
    cancelled_write_bytes: 0,
  };
  return joinLines(Object.entries(fields).map(([name, value]) => `${name}: ${value}`));
}

/** In the order of {@link Resource}. */
const LIMIT_NAMES = [
  ['cpu time', 'seconds'],
  ['file size', 'bytes'],
  ['data size', 'bytes'],
  ['stack size', 'bytes'],
  ['core file size', 'bytes'],
  ['resident set', 'bytes'],
  ['processes', 'processes'],
  ['open files', 'files'],
  ['locked memory', 'bytes'],
  ['address space', 'bytes'],
  ['file locks', 'locks'],
  ['pending signals', 'signals'],
  ['msgqueue size', 'bytes'],
  ['nice priority', ''],
  ['realtime priority', ''],
  ['realtime timeout', 'us'],
] as const;

export function describeLimits({ process: { limits } }: Task): ByteString {
  const row = (name: string, soft: string, hard: string, unit: string): string =>
    `${name.padEnd(25)} ${soft.padEnd(20)} ${hard.padEnd(20)} ${unit ? unit.padEnd(10) : ''}`;
  const shown = (id: number, kind: 'soft' | 'hard'): string =>
    limits[kind](id) === UNLIMITED ? 'unlimited' : String(limits.exact(id)?.[kind]);
  const rows = LIMIT_NAMES.map(([name, unit], id) => row(`Max ${name}`, shown(id, 'soft'), shown(id, 'hard'), unit));
  return joinLines([row('Limit', 'Soft Limit', 'Hard Limit', 'Units'), ...rows]);
}
