import { field, struct } from '../abi/struct.js';
import { succeeds } from '../failures.js';
import type { Task } from '../process/task.js';
import { futexKey, OwnerWord } from './futexes.js';

export const RobustListHead = struct({ next: field.u64, futexOffset: field.i64, pending: field.u64 });
/** A list may be a cycle, so Linux follows only this many links. */
const LONGEST_ROBUST_LIST = 2048;

/** As a thread leaves its memory: marks the robust mutexes that it holds, and tells whoever is joining it. */
export function releaseFutexes(task: Task): void {
  const { robustListAddress, clearTidAddress } = task;
  task.robustListAddress = 0;
  task.clearTidAddress = 0;
  if (robustListAddress) succeeds(() => walkRobustList(task, robustListAddress));
  if (clearTidAddress) {
    succeeds(() => {
      task.memory.writeU32(clearTidAddress, 0);
      wakeOne(task, clearTidAddress);
    });
  }
}

function walkRobustList(task: Task, headAddress: number): void {
  // The lowest bit of a link says that the mutex inherits priority.
  const untagged = (link: number): number => link - (link % 2);
  const head = RobustListHead.read(task.memory, headAddress);
  const pending = untagged(head.pending);
  let entry = untagged(head.next);
  for (let count = 0; entry !== headAddress && count < LONGEST_ROBUST_LIST; count++) {
    if (entry !== pending) abandonMutex(task, entry + head.futexOffset);
    entry = untagged(task.memory.readAddress(entry));
  }
  if (pending === 0) return;
  // It may have died between unlocking this one and waking a waiter.
  if (task.memory.readU32(pending + head.futexOffset) === 0) wakeOne(task, pending + head.futexOffset);
  else abandonMutex(task, pending + head.futexOffset);
}

function abandonMutex(task: Task, address: number): void {
  const word = task.memory.readU32(address);
  if ((word & OwnerWord.tid) !== task.tid) return;
  task.memory.writeU32(address, (word & OwnerWord.waiters) | OwnerWord.ownerDied);
  if (word & OwnerWord.waiters) wakeOne(task, address);
}

function wakeOne({ kernel, memory }: Task, address: number): void {
  kernel.futexes.wake(futexKey(memory, address, false), 1);
}
