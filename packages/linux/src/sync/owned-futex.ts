import { Errno, fail } from '@emu390/core';
import { type Blocking, ERESTARTNOINTR } from '../process/blocking.js';
import type { Task } from '../process/task.js';
import { ANY_BITS, type FutexKey, OwnerWord } from './futexes.js';

/** FUTEX_TRYLOCK_PI. All tasks have the same priority here, so there is none to inherit. */
export function tryLock(task: Task, address: number, key: FutexKey): boolean {
  const { memory, kernel } = task;
  const word = memory.readU32(address);
  const owner = word & OwnerWord.tid;
  if (owner === task.tid) fail(Errno.EDEADLK);
  if (owner !== 0) return false;
  const waiters = kernel.futexes.waitingTasks(key).length > 0 ? OwnerWord.waiters : 0;
  memory.writeU32(address, (word & OwnerWord.ownerDied) | waiters | task.tid);
  return true;
}

/** FUTEX_LOCK_PI */
export function* lock(task: Task, address: number, key: FutexKey, deadline: number | undefined): Blocking<void> {
  const { memory, kernel } = task;
  while (!tryLock(task, address, key)) {
    const word = memory.readU32(address);
    if (kernel.tasks.task(word & OwnerWord.tid)?.hasExited !== false) fail(Errno.ESRCH);
    memory.writeU32(address, word | OwnerWord.waiters);
    const outcome = yield* kernel.futexes.wait(task, key, ANY_BITS, deadline);
    if ((memory.readU32(address) & OwnerWord.tid) === task.tid) return;
    if (outcome !== 'woken') fail(outcome === 'timeout' ? Errno.ETIMEDOUT : ERESTARTNOINTR);
  }
}

/** FUTEX_UNLOCK_PI: hands the lock to the oldest waiter. */
export function unlock({ memory, kernel, tid }: Task, address: number, key: FutexKey): void {
  if ((memory.readU32(address) & OwnerWord.tid) !== tid) fail(Errno.EPERM);
  const [heir] = kernel.futexes.waitingTasks(key);
  memory.writeU32(address, heir ? heir.tid | OwnerWord.waiters : 0);
  kernel.futexes.wake(key, 1);
}
