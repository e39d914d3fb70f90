import { Errno, fail } from '@emu390/core';
import type { Task } from '../process/task.js';
import type { SyscallName } from '../s390x/syscall-numbers.js';
import { arg, defineSyscall, listedArguments, type SyscallOutcome } from '../syscalls/framework/index.js';
import { IpcTable } from './ipc-table.js';
import { type MessageQueue, messageCalls } from './message-queues.js';
import { type SemaphoreSet, semaphoreCalls } from './semaphores.js';
import { type SharedSegment, segmentCalls } from './shared-segments.js';

/** A machine's System V IPC objects. */
export class SystemVIpc {
  readonly semaphores = new IpcTable<SemaphoreSet>('mostSemaphoreSets');
  readonly queues = new IpcTable<MessageQueue>('mostMessageQueues');
  readonly segments = new IpcTable<SharedSegment>('mostSegments');
}

const directCalls = [...semaphoreCalls, ...messageCalls, ...segmentCalls];

const Call = {
  SEMOP: 1,
  SEMGET: 2,
  SEMCTL: 3,
  SEMTIMEDOP: 4,
  MSGSND: 11,
  MSGRCV: 12,
  MSGGET: 13,
  MSGCTL: 14,
  SHMAT: 21,
  SHMDT: 22,
  SHMGET: 23,
  SHMCTL: 24,
} as const;
const POINTER_SIZE = 8;

function forward(task: Task, name: SyscallName, ...values: (number | bigint)[]): SyscallOutcome {
  return directCalls.find((call) => call.name === name)?.invoke(task, listedArguments(values));
}

const ipc = defineSyscall({
  name: 'ipc',
  args: { call: arg.choice(Call), first: arg.int, second: arg.exact, third: arg.exact, pointer: arg.pointer },
  run({ call, first, second, third, pointer }, task): SyscallOutcome {
    const { memory } = task;
    switch (call) {
      case Call.SEMOP:
      case Call.SEMTIMEDOP:
        return forward(task, 'semtimedop', first, pointer, second, call === Call.SEMOP ? 0 : third);
      case Call.SEMGET:
        return forward(task, 'semget', first, second, third);
      case Call.SEMCTL:
        return forward(task, 'semctl', first, second, third, memory.readU64(pointer || fail(Errno.EINVAL)));
      case Call.MSGSND:
        return forward(task, 'msgsnd', first, pointer, second, third);
      case Call.MSGRCV:
        return forward(
          task,
          'msgrcv',
          first,
          memory.readU64(pointer || fail(Errno.EINVAL)),
          second,
          memory.readU64(pointer + POINTER_SIZE),
          third,
        );
      case Call.MSGGET:
        return forward(task, 'msgget', first, second);
      case Call.MSGCTL:
        return forward(task, 'msgctl', first, second, pointer);
      case Call.SHMAT:
        return memory.writeU64(Number(third), forward(task, 'shmat', first, pointer, second) as number);
      case Call.SHMDT:
        return forward(task, 'shmdt', pointer);
      case Call.SHMGET:
        return forward(task, 'shmget', first, second, third);
      case Call.SHMCTL:
        return forward(task, 'shmctl', first, second, pointer);
      default:
        // The upper half is a version, which s390x does not have.
        return fail(call >>> 16 ? Errno.EINVAL : Errno.ENOSYS);
    }
  },
});

export const ipcCalls = [...directCalls, ipc];
