import { Errno, fail } from '@emu390/core';
import { field, type StructValue, struct } from '../abi/struct.js';
import { fromTimespec, Timespec } from '../abi/time.js';
import { type Blocking, waitUntil } from '../process/blocking.js';
import type { Process } from '../process/process.js';
import type { Task } from '../process/task.js';
import { arg, defineSyscall, type SyscallResult } from '../syscalls/framework/index.js';
import { May } from '../vfs/mode.js';
import { IPC_64, IpcCommand, IpcFlag, IpcObject, MOST_OBJECTS, Permissions, secondsNow } from './ipc-table.js';

/** `struct semid64_ds` */
const Status = struct({
  permissions: Permissions,
  operationTime: field.i64,
  changeTime: field.i64,
  count: field.u64,
  unused: field.bytes(16),
});
/** `struct seminfo` */
const Limits = struct({
  mapEntries: field.i32,
  mostSets: field.i32,
  mostInAll: field.i32,
  mostUndoLists: field.i32,
  mostInSet: field.i32,
  mostOperations: field.i32,
  mostUndoEntries: field.i32,
  sets: field.i32,
  highestValue: field.i32,
  semaphores: field.i32,
});
/** `struct sembuf` */
const Operation = struct({ index: field.u16, change: field.i16, flags: field.u16 });
type Operation = StructValue<typeof Operation>;

const SEM_UNDO = 0x1000;
const HIGHEST_VALUE = 32767;
export const MOST_SEMAPHORES = 32000;
export const MOST_OPERATIONS = 500;
const SEMAPHORE_BYTES = 64;

export class SemaphoreSet extends IpcObject {
  readonly values: Uint16Array;
  readonly lastPids: Int32Array;
  operationTime = 0;
  /** The operation that each blocked task is stuck at. */
  readonly obstacles = new Map<Task, Operation>();
  /** What to add to each semaphore when a process exits. */
  private readonly undoing = new Map<Process, Map<number, number>>();

  constructor(
    task: Task,
    key: number,
    flags: number,
    readonly count: number,
  ) {
    super(task, key, flags, count * SEMAPHORE_BYTES);
    this.values = new Uint16Array(count);
    this.lastPids = new Int32Array(count);
  }

  /** Makes all the operations or none. @returns The first that would block, if any. */
  apply(task: Task, operations: readonly Operation[]): Operation | undefined {
    const results = new Map<number, number>();
    for (const operation of operations) {
      const { index, change } = operation;
      const value = (results.get(index) ?? this.values[index]) + change;
      if (change === 0 ? value !== 0 : value < 0) return operation;
      results.set(index, value <= HIGHEST_VALUE ? value : fail(Errno.ERANGE));
    }
    for (const { index, change, flags } of operations)
      if (flags & SEM_UNDO) this.remember(task.process, index, -change);
    for (const [index, value] of results) this.store(task.process, index, value);
    this.operationTime = secondsNow(task);
    return undefined;
  }

  /** SETVAL and SETALL. */
  set(task: Task, first: number, values: readonly number[]): void {
    if (values.some((value) => value < 0 || value > HIGHEST_VALUE)) fail(Errno.ERANGE);
    for (const [step, value] of values.entries()) {
      for (const changes of this.undoing.values()) changes.delete(first + step);
      this.store(task.process, first + step, value);
    }
    this.changeTime = secondsNow(task);
  }

  private store({ pid }: Process, index: number, value: number): void {
    this.values[index] = value;
    this.lastPids[index] = pid;
    this.changed.emit();
  }

  private remember(process: Process, index: number, change: number): void {
    const changes = this.undoing.get(process) ?? new Map<number, number>();
    if (!this.undoing.has(process)) process.exited.subscribe(() => this.undo(process, changes));
    this.undoing.set(process, changes.set(index, (changes.get(index) ?? 0) + change));
  }

  private undo(process: Process, changes: ReadonlyMap<number, number>): void {
    this.undoing.delete(process);
    for (const [index, change] of changes)
      this.store(process, index, Math.max(0, Math.min(this.values[index] + change, HIGHEST_VALUE)));
  }
}

const semget = defineSyscall({
  name: 'semget',
  args: { key: arg.int, count: arg.uint, flags: arg.flags(IpcFlag) },
  run({ key, count, flags }, task) {
    if (count > MOST_SEMAPHORES) fail(Errno.EINVAL);
    const create = (): SemaphoreSet => new SemaphoreSet(task, key, flags, count || fail(Errno.EINVAL));
    return task.kernel.ipc.semaphores.open(task, key, flags, create, (set) => count <= set.count);
  },
});

function* operate(task: Task, id: number, address: number, count: number, timeout?: Timespec): Blocking<void> {
  if (count > MOST_OPERATIONS) fail(Errno.E2BIG);
  if (count === 0) fail(Errno.EINVAL);
  const operations = Array.from({ length: count }, (_, index) =>
    Operation.read(task.memory, address + index * Operation.size),
  );
  const deadline = timeout && task.kernel.clock.monotonic() + fromTimespec(timeout);
  const set = task.kernel.ipc.semaphores.get(id);
  if (operations.some(({ index }) => index >= set.count)) fail(Errno.EFBIG);
  set.checkAccess(task, operations.some(({ change }) => change !== 0) ? May.write : May.read);
  const attempt = (): true | undefined => {
    const obstacle = set.isRemoved ? fail(Errno.EIDRM) : set.apply(task, operations);
    if (!obstacle) return true;
    if (obstacle.flags & IpcFlag.IPC_NOWAIT) fail(Errno.EAGAIN);
    set.obstacles.set(task, obstacle);
    return undefined;
  };
  try {
    if (!(yield* waitUntil({ on: [set.changed], deadline, interrupted: Errno.EINTR }, attempt))) fail(Errno.EAGAIN);
  } finally {
    set.obstacles.delete(task);
  }
}

const semtimedop = defineSyscall({
  name: 'semtimedop',
  args: { id: arg.int, operations: arg.inPointer(Operation), count: arg.uint, timeout: arg.optionalStruct(Timespec) },
  run: ({ id, operations, count, timeout }, task) => operate(task, id, operations, count, timeout),
});

const Command = {
  ...IpcCommand,
  GETPID: 11,
  GETVAL: 12,
  GETALL: 13,
  GETNCNT: 14,
  GETZCNT: 15,
  SETVAL: 16,
  SETALL: 17,
  SEM_STAT: 18,
  SEM_INFO: 19,
  SEM_STAT_ANY: 20,
} as const;
const VALUE_SIZE = 2;

function control(task: Task, set: SemaphoreSet, index: number, command: number, argument: bigint): SyscallResult {
  const { memory } = task;
  const address = Number(argument);
  const checkedIndex = (): number => (index < set.count ? index : fail(Errno.EINVAL));
  const countWaiting = (forZero: boolean): number =>
    [...set.obstacles.values()].filter((each) => each.index === checkedIndex() && (each.change === 0) === forZero)
      .length;
  if (command === Command.IPC_SET) return set.setPermissions(task, Status.read(memory, address).permissions);
  set.checkAccess(task, command >= Command.SETVAL ? May.write : May.read);
  switch (command) {
    case Command.IPC_STAT:
      return Status.write(memory, address, set);
    case Command.GETPID:
      return set.lastPids[checkedIndex()];
    case Command.GETVAL:
      return set.values[checkedIndex()];
    case Command.GETALL:
      for (const [each, value] of set.values.entries()) memory.writeU16(address + each * VALUE_SIZE, value);
      return 0;
    case Command.GETNCNT:
    case Command.GETZCNT:
      return countWaiting(command === Command.GETZCNT);
    case Command.SETVAL:
      // The `int` of a big-endian union is its upper half.
      return set.set(task, checkedIndex(), [Number(BigInt.asIntN(32, argument >> 32n))]);
    case Command.SETALL:
      return set.set(
        task,
        0,
        Array.from(set.values, (_, each) => memory.readU16(address + each * VALUE_SIZE)),
      );
    default:
      return fail(Errno.EINVAL);
  }
}

function summarise(task: Task, address: number, showsUse: boolean): number {
  const { kernel, memory } = task;
  const sets = showsUse ? kernel.ipc.semaphores.list() : [];
  const total = MOST_OBJECTS * MOST_SEMAPHORES;
  Limits.write(memory, address, {
    ...{ mapEntries: total, mostSets: kernel.ipc.semaphores.most(task), mostInAll: total, mostUndoLists: total },
    ...{ mostInSet: MOST_SEMAPHORES, mostOperations: MOST_OPERATIONS, mostUndoEntries: MOST_OPERATIONS },
    sets: sets.length,
    highestValue: HIGHEST_VALUE,
    semaphores: sets.reduce((sum, { count }) => sum + count, 0),
  });
  return kernel.ipc.semaphores.highestIndex;
}

const semctl = defineSyscall({
  name: 'semctl',
  args: { id: arg.int, index: arg.uint, command: arg.choice(Command), argument: arg.exact },
  run({ id, index, command: given, argument }, task) {
    const { semaphores } = task.kernel.ipc;
    const command = given & ~IPC_64;
    if (command === Command.IPC_INFO || command === Command.SEM_INFO) {
      return summarise(task, Number(argument), command === Command.SEM_INFO);
    }
    if (command === Command.SEM_STAT || command === Command.SEM_STAT_ANY) {
      const describe = (set: SemaphoreSet): void => Status.write(task.memory, Number(argument), set);
      return semaphores.describeAt(task, id, command === Command.SEM_STAT, describe);
    }
    if (command === Command.IPC_RMID) return semaphores.remove(task, id);
    return control(task, semaphores.get(id), index, command, argument);
  },
});

export const semaphoreCalls = [semget, semtimedop, semctl];
