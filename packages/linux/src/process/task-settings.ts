/** Attributes that a thread can set and read back and that its children inherit, but that change little here. */
export interface TaskSettings {
  readonly nice: number;
  readonly schedulingPolicy: number;
  readonly schedulingPriority: number;
  readonly ioPriority: number;
  readonly personality: number;
  readonly dumpable: number;
  readonly noNewPrivileges: number;
  readonly timerSlack: number;
  readonly hugePagesDisabled: number;
  readonly oomAdjustment: number;
}

export const DEFAULT_SETTINGS: TaskSettings = {
  nice: 0,
  schedulingPolicy: 0,
  schedulingPriority: 0,
  ioPriority: 0,
  personality: 0,
  dumpable: 1,
  noNewPrivileges: 0,
  timerSlack: 50_000,
  hugePagesDisabled: 0,
  oomAdjustment: 0,
};
