/** Attributes that a thread can set and read back and that its children inherit, but that change little here. */
export interface TaskSettings {
  readonly nice: number;
  readonly schedulingPolicy: number;
  readonly schedulingPriority: number;
  /** SCHED_RESET_ON_FORK */
  readonly resetsOnFork: number;
  readonly ioPriority: number;
  readonly personality: number;
  readonly dumpable: number;
  readonly noNewPrivileges: number;
  readonly timerSlack: number;
  readonly hugePagesDisabled: number;
  readonly oomAdjustment: number;
  readonly coreDumpFilter: number;
  /** The CPUs that it may run on, if it has chosen. */
  readonly affinity?: bigint;
}

export const DEFAULT_SETTINGS: TaskSettings = {
  nice: 0,
  schedulingPolicy: 0,
  schedulingPriority: 0,
  resetsOnFork: 0,
  ioPriority: 0,
  personality: 0,
  dumpable: 1,
  noNewPrivileges: 0,
  timerSlack: 50_000,
  hugePagesDisabled: 0,
  oomAdjustment: 0,
  coreDumpFilter: 0x33,
};

/** What the child of a thread with SCHED_RESET_ON_FORK starts with. */
export function withoutPriority(settings: TaskSettings): TaskSettings {
  const isRealTime = settings.schedulingPriority > 0;
  const lowered = isRealTime
    ? { schedulingPolicy: 0, schedulingPriority: 0, nice: 0 }
    : { nice: Math.max(settings.nice, 0) };
  return { ...settings, ...lowered, resetsOnFork: 0 };
}
