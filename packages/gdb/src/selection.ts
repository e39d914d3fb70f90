import { Errno, fail } from '@emu390/core';
import type { Debuggee } from './debuggee.js';
import { hex, numberOf } from './packets.js';
import type { Thread } from './thread.js';

/** Whether an id of the protocol, `TID` or `pPID.TID`, takes in a thread. -1 stands for all, and 0 for any. */
export function includes(id: string, { task }: Thread): boolean {
  const [pid, tid = '-1'] = id.startsWith('p') ? id.slice(1).split('.') : ['-1', id];
  const fits = (wanted: string, actual: number): boolean => numberOf(wanted) <= 0 || numberOf(wanted) === actual;
  return fits(pid, task.process.pid) && fits(tid, task.tid);
}

/** The thread that packets are about, and the names of threads. */
export class Selection {
  /** Whether GDB takes ids with a process in them. */
  namesProcesses = false;
  private chosen: Thread | undefined;

  constructor(private readonly debuggee: Debuggee) {}

  get thread(): Thread {
    const { chosen } = this;
    if (chosen && this.debuggee.threads.includes(chosen)) return chosen;
    const { threads } = this.debuggee;
    return threads.find(({ task }) => task.process === chosen?.task.process) ?? threads[0] ?? fail(Errno.ESRCH);
  }

  set thread(thread: Thread) {
    this.chosen = thread;
  }

  /** Fails with ESRCH. The chosen thread is preferred if the id leaves a choice. */
  find(id: string): Thread {
    return [this.thread, ...this.debuggee.threads].find((thread) => includes(id, thread)) ?? fail(Errno.ESRCH);
  }

  idOf({ task }: Thread): string {
    return this.namesProcesses ? `p${hex(task.process.pid)}.${hex(task.tid)}` : hex(task.tid);
  }
}
