import { isSystemError } from '@emu390/core';
import { type ByteString, encodeText, printable } from '../abi/byte-string.js';
import type { Kernel } from '../kernel.js';
import { explain } from '../loader/executable.js';
import { LaunchError } from '../loader/launch-error.js';
import { ProcessMemory } from '../memory/process-memory.js';
import { admitTask, TASK_BYTES } from '../process/clone.js';
import { type Credentials, credentialsOf, ROOT_ID } from '../process/credentials.js';
import { Job } from '../process/job.js';
import { MAX_DESCRIPTORS, Resource, UNLIMITED } from '../process/limits.js';
import { INIT_PID, Process } from '../process/process.js';
import { ProcessGroup, Session } from '../process/process-group.js';
import { Task, type TaskResources } from '../process/task.js';
import { hasSignal, isSignal, UNBLOCKABLE } from '../signals/signal.js';
import { IGNORE_ACTION } from '../signals/signal-actions.js';
import type { FileSystemContext } from '../vfs/file-system-context.js';
import { FileTable } from '../vfs/file-table.js';
import type { ProcessOptions } from './options.js';

const ROOT = { uid: ROOT_ID, gid: ROOT_ID };

/** Makes a process for the host, in a session of its own, with no program and no open file. */
export function createFirstTask(kernel: Kernel, options: ProcessOptions): Task {
  const { cwd = '/', user = ROOT, umask } = options;
  const { tasks, vfs } = kernel;
  const pid = tasks.allocateId(options.pid);
  const job = new Job(tasks.allocateId());
  const credentials = credentialsOf(user);
  const fs = createContext(kernel, encodeText(cwd), umask);
  const charge = kernel.memory.charge(TASK_BYTES);
  const group = tasks.createGroup(job.launcherId);
  const task = createLeader(new Process(kernel, pid, group, job), { fs, credentials, charge });
  inherit(task.process, options);

  const addStandIn = (process: Process, name: ByteString, credentials: Credentials): void => {
    const standIn = createLeader(process, { fs: vfs.createContext(), credentials, charge: kernel.memory.charge(0) });
    standIn.name = name;
    tasks.addStandIn(standIn);
  };
  addStandIn(new Process(kernel, job.launcherId, group, job), 'emu390', credentials);
  if (!tasks.task(INIT_PID)) {
    const init = new Process(kernel, INIT_PID, new ProcessGroup(INIT_PID, new Session(INIT_PID)), new Job(0));
    init.job.first = init;
    addStandIn(init, 'init', credentialsOf(ROOT));
  }
  job.first = task.process;
  admitTask(kernel, task, undefined);
  return task;
}

function inherit(process: Process, { limits = {}, ignoredSignals = [] }: ProcessOptions): void {
  for (const resource of Object.values(Resource)) {
    if (!limits[resource]) continue;
    const most = resource === Resource.RLIMIT_NOFILE ? MAX_DESCRIPTORS : UNLIMITED;
    const exact = (value: number): bigint => BigInt.asUintN(64, value < 2 ** 64 ? BigInt(value) : -1n);
    const { soft, hard } = limits[resource];
    process.limits.set(resource, { soft: exact(Math.min(soft, hard, most)), hard: exact(Math.min(hard, most)) });
  }
  for (const signal of ignoredSignals) {
    if (isSignal(signal) && !hasSignal(UNBLOCKABLE, signal)) process.signalActions.set(signal, IGNORE_ACTION);
  }
}

function createLeader(process: Process, resources: Pick<TaskResources, 'fs' | 'credentials' | 'charge'>): Task {
  const { kernel, pid, limits } = process;
  const [memory, files] = [new ProcessMemory(kernel, limits), new FileTable(kernel.memory)];
  process.leader = new Task(process, pid, { ...resources, memory, files });
  return process.leader;
}

function createContext({ vfs }: Kernel, path: ByteString, umask: number | undefined): FileSystemContext {
  try {
    return vfs.createContext(path, umask);
  } catch (error) {
    if (!isSystemError(error)) throw error;
    throw new LaunchError('cannot-run', `cannot start in the directory ${printable(path)}: ${explain(error)}`);
  }
}
