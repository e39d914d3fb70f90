import { isSystemError } from '@emu390/core';
import { type ByteString, encodeText, printable } from '../abi/byte-string.js';
import type { Kernel } from '../kernel.js';
import { explain } from '../loader/executable.js';
import { LaunchError } from '../loader/launch-error.js';
import { ProcessMemory } from '../memory/process-memory.js';
import { admitTask, TASK_BYTES } from '../process/clone.js';
import { credentialsOf, ROOT_ID } from '../process/credentials.js';
import { Job } from '../process/job.js';
import { Process } from '../process/process.js';
import { Task } from '../process/task.js';
import type { FileSystemContext } from '../vfs/file-system-context.js';
import { FileTable } from '../vfs/file-table.js';
import type { ProcessOptions } from './options.js';

/** Makes a process for the host, in a session of its own, with no program and no open file. */
export function createFirstTask(kernel: Kernel, options: ProcessOptions): Task {
  const { cwd = '/', user = { uid: ROOT_ID, gid: ROOT_ID }, umask } = options;
  const { tasks } = kernel;
  const pid = tasks.allocateId(options.pid);
  const job = new Job(tasks.allocateId());
  const fs = createContext(kernel, encodeText(cwd), umask);
  const charge = kernel.memory.charge(TASK_BYTES);
  const process = new Process(kernel, pid, tasks.createGroup(job.launcherId), job);
  const task = new Task(process, pid, {
    memory: new ProcessMemory(kernel, process.limits),
    files: new FileTable(kernel.memory),
    fs,
    credentials: credentialsOf(user),
    charge,
  });
  job.first = process;
  admitTask(kernel, task, undefined);
  return task;
}

function createContext({ vfs }: Kernel, path: ByteString, umask: number | undefined): FileSystemContext {
  try {
    return vfs.createContext(path, umask);
  } catch (error) {
    if (!isSystemError(error)) throw error;
    throw new LaunchError('cannot-run', `cannot start in the directory ${printable(path)}: ${explain(error)}`);
  }
}
