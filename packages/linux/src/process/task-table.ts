import { Errno, fail } from '@emu390/core';
import { INIT_PID, type Process } from './process.js';
import { ProcessGroup, Session } from './process-group.js';
import type { Task } from './task.js';

/** `kernel.pid_max` */
export const PID_LIMIT = 4194304;
const ID_SPREAD = 4099;
export const DEFAULT_MAX_TASKS = 8192;

/** The threads, processes, groups and sessions of a machine, by id. Zombies are here until they are waited for. */
export class TaskTable {
  /** How many tasks there have ever been. */
  created = 0;
  lastId: number = INIT_PID;
  private readonly tasks = new Map<number, Task>();
  /** Init and the host's launchers never run, and are not listed or counted, but programs ask about their parent. */
  private readonly standIns = new Map<number, Task>();
  private readonly groups = new Map<number, ProcessGroup>();
  private readonly sessions = new Set<number>();

  /** @internal */
  constructor(readonly maxTasks: number) {}

  get count(): number {
    return this.tasks.size;
  }

  task(tid: number): Task | undefined {
    return this.tasks.get(tid) ?? this.standIns.get(tid);
  }

  process(pid: number): Process | undefined {
    const process = this.tasks.get(pid)?.process;
    return process?.pid === pid ? process : undefined;
  }

  group(id: number): ProcessGroup | undefined {
    return this.groups.get(id);
  }

  allTasks(): Task[] {
    return [...this.tasks.values()];
  }

  allProcesses(): Process[] {
    return this.allTasks().flatMap(({ tid, process }) => (tid === process.pid ? [process] : []));
  }

  /** @internal An unused id: `wanted` if it can be. Fails with EAGAIN at the limit on tasks. */
  allocateId(wanted = 0): number {
    if (this.tasks.size >= this.maxTasks) fail(Errno.EAGAIN);
    if (wanted > INIT_PID && wanted < PID_LIMIT && !this.isUsed(wanted)) {
      // Machines that run side by side have neighbouring ids, and their guests name temporary files after their own.
      this.lastId = (wanted * ID_SPREAD) % PID_LIMIT || INIT_PID;
      return wanted;
    }
    do {
      this.lastId = this.lastId + 1 < PID_LIMIT ? this.lastId + 1 : INIT_PID + 1;
    } while (this.isUsed(this.lastId));
    return this.lastId;
  }

  /** @internal */
  add(task: Task): void {
    this.tasks.set(task.tid, task);
    this.created++;
  }

  /** @internal */
  remove(task: Task): void {
    if (this.tasks.get(task.tid) === task) this.tasks.delete(task.tid);
  }

  /** @internal */
  addStandIn(task: Task): void {
    this.standIns.set(task.tid, task);
  }

  /** @internal */
  removeStandIn(id: number): void {
    const task = this.standIns.get(id);
    this.standIns.delete(id);
    task?.process.timers.dispose();
    task?.fs.release();
  }

  /** @internal Gives a thread its process's id, in place of the leader that had it. */
  promote(task: Task): void {
    this.remove(task);
    task.tid = task.process.pid;
    task.process.leader = task;
    this.tasks.set(task.tid, task);
  }

  /** @internal Makes a group, in a new session unless one is given. It lasts while it has members. */
  createGroup(id: number, session: Session = new Session(id)): ProcessGroup {
    const group = new ProcessGroup(id, session);
    this.groups.set(id, group);
    this.sessions.add(session.id);
    session.groups.add(group);
    return group;
  }

  /** @internal */
  join(process: Process, group: ProcessGroup): void {
    if (process.group !== group) this.leaveGroup(process);
    process.group = group;
    group.members.add(process);
  }

  /** @internal */
  leaveGroup(process: Process): void {
    process.group.members.delete(process);
    this.dropIfEmpty(process.group);
  }

  private dropIfEmpty(group: ProcessGroup): void {
    if (group.members.size > 0) return;
    this.groups.delete(group.id);
    group.session.groups.delete(group);
    if (group.session.groups.size === 0) this.sessions.delete(group.session.id);
  }

  private isUsed(id: number): boolean {
    return this.task(id) !== undefined || this.groups.has(id) || this.sessions.has(id);
  }
}
