import { type ExecRequest, ExecutableFinder } from '../loader/executable.js';
import { loadProgram } from '../loader/load-program.js';
import type { ProcessMemory } from '../memory/process-memory.js';
import { STACK_POINTER } from '../signals/alternate-stack.js';
import { routePendingSignals } from '../signals/send.js';
import { Signal } from '../signals/signal.js';
import type { Inode } from '../vfs/inode.js';
import { ModeBit } from '../vfs/mode.js';
import { type Credentials, ROOT_ID } from './credentials.js';
import { endThread, leaveMemory } from './exit.js';
import { MAX_NAME_LENGTH, type Task } from './task.js';

/** Replaces the task's program. If it fails, the task is as it was. */
export function execute(task: Task, request: ExecRequest): void {
  const finder = new ExecutableFinder(task);
  try {
    const executable = finder.find({ ...request, argv: request.argv.length > 0 ? request.argv : [''] });
    const credentials = credentialsAfterExec(task, executable.program.file.inode);
    // This can fail, so it comes before the point of no return.
    task.files = task.files.unshared();
    const { memory, entry } = loadProgram(task, executable, request, credentials);
    becomeOnlyThread(task);
    task.credentials = credentials;
    task.name = request.fileName.slice(request.fileName.lastIndexOf('/') + 1).slice(0, MAX_NAME_LENGTH);
    startProgram(task, memory, entry);
  } finally {
    finder.dispose();
  }
}

function credentialsAfterExec({ credentials: old, settings }: Task, { attributes }: Inode): Credentials {
  const mode = settings.noNewPrivileges ? 0 : attributes.mode;
  const euid = mode & ModeBit.setUid ? attributes.uid : old.euid;
  const egid = mode & ModeBit.setGid && mode & ModeBit.groupExecute ? attributes.gid : old.egid;
  const ambient = euid === old.euid && egid === old.egid ? old.ambient : 0n;
  const permitted = euid === ROOT_ID || old.uid === ROOT_ID ? old.bounding | old.inheritable : ambient;
  const effective = euid === ROOT_ID ? permitted : ambient;
  const changes = {
    euid,
    suid: euid,
    fsuid: euid,
    egid,
    sgid: egid,
    fsgid: egid,
    ambient,
    permitted,
    effective,
    keepsCapabilities: false,
  };
  const isSame = Object.entries(changes).every(([name, value]) => old[name as keyof typeof changes] === value);
  return isSame ? old : old.with(changes);
}

function becomeOnlyThread(task: Task): void {
  const { process } = task;
  for (const other of [...process.tasks]) if (other !== task) endThread(other);
  if (task !== process.leader) task.kernel.tasks.promote(task);
  routePendingSignals(process);
}

function startProgram(task: Task, memory: ProcessMemory, entry: number): void {
  const { process, registers } = task;
  leaveMemory(task);
  task.memory = memory;
  task.files = task.files.forExec();
  task.signals.alternateStack = undefined;
  task.settings = { ...task.settings, dumpable: 1 };
  task.hasProgram = true;
  process.signalActions = process.signalActions.withoutHandlers();
  process.timers.deletePosixTimers();
  process.exitSignal = Signal.SIGCHLD;
  process.hasExecuted = true;
  registers.reset();
  registers.setGpr(STACK_POINTER, memory.image.initialStackPointer);
  registers.pc = entry;
  task.kernel.emitters.programLoaded.emit(task);
}
