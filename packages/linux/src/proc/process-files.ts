import { Errno, fail } from '@emu390/core';
import { type ByteString, fromByteString, toByteString } from '../abi/byte-string.js';
import { orElse } from '../failures.js';
import { fileEntriesOf, linkTo } from '../fs/proc-files.js';
import { type SyntheticDirectory, type SyntheticNode, syntheticFile, syntheticLink } from '../fs/synthetic/nodes.js';
import { SyntheticInode } from '../fs/synthetic/synthetic-inode.js';
import type { Kernel } from '../kernel.js';
import type { AddressRange } from '../memory/program-image.js';
import type { Process } from '../process/process.js';
import { MAX_NAME_LENGTH, type Task } from '../process/task.js';
import type { Inode } from '../vfs/inode.js';
import { memoryEntriesOf } from './memory-files.js';
import { describeMaps, describeSmaps, describeSmapsRollup, describeStatm, hexDigits } from './memory-maps.js';
import { namespaceEntries } from './namespace-files.js';
import { networkDirectory } from './network-files.js';
import { describeLimits, describeStat, describeStatus, describeTransfers, type Scope } from './process-status.js';

const LARGEST_OOM_ADJUSTMENT = 1000;
const CORE_DUMP_KINDS = 0x1ff;

/** Adds /proc/PID, /proc/self and /proc/thread-self. */
export function addProcessFiles({ vfs, tasks }: Kernel): void {
  vfs.proc.add(
    '',
    taskList(
      () => tasks.allProcesses().map(({ leader }) => leader),
      (id) => tasks.task(id),
      'process',
    ),
  );
  vfs.proc.add(
    'self',
    syntheticLink(({ process }) => String(process.pid)),
  );
  vfs.proc.add('net', syntheticLink('self/net'));
  vfs.proc.add(
    'thread-self',
    syntheticLink(({ process, tid }) => `${process.pid}/task/${tid}`),
  );
}

function taskList(
  list: () => readonly Task[],
  find: (id: number) => Task | undefined,
  scope: Scope,
): SyntheticDirectory {
  return {
    type: 'directory',
    list: (): string[] => list().map(({ tid }) => String(tid)),
    lookup(name: string): SyntheticNode | undefined {
      const task = String(Number(name)) === name ? find(Number(name)) : undefined;
      return task && taskDirectory(task, scope);
    },
  };
}

interface TaskDirectory extends SyntheticDirectory {
  /** Absent from a thread's directory. */
  readonly process: Process | undefined;
}

/** The process that a /proc/PID directory was opened for, whoever has its id now. */
export function ownerOfDirectory(inode: Inode): Process | undefined {
  return inode instanceof SyntheticInode ? (inode.node as Partial<TaskDirectory>).process : undefined;
}

function taskDirectory(task: Task, scope: Scope): TaskDirectory {
  const owner = { uid: task.credentials.euid, gid: task.credentials.egid };
  return {
    type: 'directory',
    list: (): string[] => Object.keys(entriesOf(task, scope)),
    owner,
    process: scope === 'process' ? task.process : undefined,
    lookup(name: string): SyntheticNode | undefined {
      // Every static program reads this link as it starts, and the rest would bring in much other code.
      const entries = name === 'exe' ? { exe: programLink(task) } : entriesOf(task, scope);
      const node = Object.hasOwn(entries, name) ? entries[name as keyof typeof entries] : undefined;
      return node && { owner, ...node };
    },
  };
}

const programLink = (task: Task): SyntheticNode => linkTo(() => task.memory.image.dentry ?? fail(Errno.ENOENT));

function entriesOf(task: Task, scope: Scope): Record<string, SyntheticNode> {
  const { process, kernel } = task;
  const text = (describe: (task: Task, scope: Scope) => ByteString): SyntheticNode =>
    syntheticFile(() => fromByteString(describe(task, scope)));
  const secret = (read: () => Uint8Array): SyntheticNode => ({ ...syntheticFile(read), mode: 0o400 });
  const entries: Record<string, SyntheticNode> = {
    ...fileEntriesOf(task),
    ...memoryEntriesOf(task),
    ...namespaceEntries(),
    auxv: secret(() => task.memory.image.auxiliaryVector),
    cgroup: syntheticFile(() => '0::/\n'),
    cmdline: syntheticFile(() => readRange(task, task.memory.image.arguments)),
    comm: {
      ...syntheticFile(() => fromByteString(`${task.name}\n`)),
      write: (bytes, writer) => rename(task, bytes, writer),
    },
    coredump_filter: {
      ...syntheticFile(() => `${hexDigits(process.leader.settings.coreDumpFilter, 8)}\n`),
      write: (bytes) => setCoreDumpFilter(process.leader, bytes),
    },
    environ: secret(() => readRange(task, task.memory.image.environment)),
    exe: programLink(task),
    io: secret(() => fromByteString(describeTransfers(task))),
    limits: text(describeLimits),
    maps: text(describeMaps),
    net: networkDirectory(kernel.network),
    oom_score_adj: {
      ...syntheticFile(() => `${process.leader.settings.oomAdjustment}\n`),
      write: (bytes, writer) => adjustOomScore(process.leader, bytes, writer),
    },
    smaps: text(describeSmaps),
    smaps_rollup: text(describeSmapsRollup),
    stat: text(describeStat),
    statm: text(describeStatm),
    status: text(describeStatus),
    // What Linux shows when it has no names for its functions.
    wchan: syntheticFile(() => '0'),
  };
  if (scope === 'thread')
    return { ...entries, children: text(() => [...process.children].map(({ pid }) => `${pid} `).join('')) };
  const findThread = (tid: number): Task | undefined =>
    kernel.tasks.task(tid)?.process === process ? kernel.tasks.task(tid) : undefined;
  const threads = (): Task[] => [...new Set([process.leader, ...process.tasks])];
  return { ...entries, task: { ...taskList(threads, findThread, 'thread'), links: 2 + threads().length } };
}

function readRange({ memory }: Task, { start, end }: AddressRange): Uint8Array {
  return orElse(new Uint8Array(0), () => memory.read(start, end - start));
}

/** The value is only kept: when memory runs out, it is the process that asks for more that is killed. */
function adjustOomScore(task: Task, bytes: Uint8Array, writer: Task): void {
  const text = toByteString(bytes).trim();
  const oomAdjustment = /^[+-]?\d+$/.test(text) ? Number(text) : fail(Errno.EINVAL);
  if (Math.abs(oomAdjustment) > LARGEST_OOM_ADJUSTMENT) fail(Errno.EINVAL);
  if (oomAdjustment < Math.min(task.settings.oomAdjustment, 0) && !writer.hasCapability('CAP_SYS_RESOURCE')) {
    fail(Errno.EACCES);
  }
  task.settings = { ...task.settings, oomAdjustment };
}

function setCoreDumpFilter(task: Task, bytes: Uint8Array): void {
  const text = toByteString(bytes).trim();
  const value = /^0[0-7]*$/.test(text)
    ? Number.parseInt(text, 8)
    : /^(0x[\da-f]+|\d+)$/i.test(text)
      ? Number(text)
      : fail(Errno.EINVAL);
  task.settings = { ...task.settings, coreDumpFilter: value & CORE_DUMP_KINDS };
}

function rename(task: Task, bytes: Uint8Array, writer: Task): void {
  if (writer.process !== task.process) fail(Errno.EINVAL);
  [task.name] = toByteString(bytes.subarray(0, MAX_NAME_LENGTH)).split('\0', 1);
}
