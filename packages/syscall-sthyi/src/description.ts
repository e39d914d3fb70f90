/** Cores of one type. Either count is 0 if it is left out. */
export interface Cores {
  readonly shared?: number;
  readonly dedicated?: number;
}

/** Caps are in cores, and 0 means none. */
export interface PartitionCores extends Cores {
  readonly weightCap?: number;
  readonly absoluteCap?: number;
  readonly groupCap?: number;
}

export interface GuestCores extends Cores {
  readonly cap?: number;
  readonly poolCap?: number;
}

/** A layer that gives neither `cps` nor `ifls` has default counts. One that gives either has only those. */
interface LayerDescription<Of extends Cores> {
  /** Up to eight capitals, digits and `@#$_-`. */
  readonly name?: string;
  readonly cps?: Of;
  readonly ifls?: Of;
}

export interface MachineDescription extends LayerDescription<Cores> {
  /** One of the two types of the CPU model, such as `8561` or `8562` for a z15. */
  readonly type?: string;
  readonly manufacturer?: string;
  readonly model?: string;
  /** The capacity setting, such as `701`. */
  readonly capacity?: string;
  readonly sequenceCode?: string;
  readonly plant?: string;
}

export interface PartitionDescription extends LayerDescription<PartitionCores> {
  readonly number?: number;
  readonly group?: string;
  /** False if the partition may not see the machine's counts and weights. */
  readonly globalPerformanceData?: boolean;
}

export interface HypervisorDescription extends LayerDescription<Cores> {
  readonly type: 'z/VM' | 'KVM';
  readonly cluster?: string;
}

export interface GuestDescription extends LayerDescription<GuestCores> {
  readonly pool?: string;
}

export interface LevelDescription {
  readonly hypervisor: HypervisorDescription;
  readonly guest?: GuestDescription;
}

/** The mainframe that a guest believes it runs on. */
export interface HardwareDescription {
  /** Stands for `levels`; `kvm` by default. */
  readonly preset?: HardwarePreset;
  readonly machine?: MachineDescription;
  readonly partition?: PartitionDescription;
  /** Up to three, nearest the hardware first. With none, Linux runs in the partition itself. */
  readonly levels?: readonly LevelDescription[];
}

const Z_VM: LevelDescription = { hypervisor: { type: 'z/VM' } };

export const PRESET_LEVELS = {
  lpar: [],
  kvm: [{ hypervisor: { type: 'KVM' } }],
  zvm: [Z_VM],
  'zvm-2': [Z_VM, Z_VM],
  'zvm-3': [Z_VM, Z_VM, Z_VM],
} as const satisfies Record<string, readonly LevelDescription[]>;

export type HardwarePreset = keyof typeof PRESET_LEVELS;

/** A description that cannot be. The message names the field and what it may be. */
export class HardwareDescriptionError extends Error {
  override readonly name: string = 'HardwareDescriptionError';

  constructor(
    /** Such as `levels[0].guest.name`. It is empty if the whole is at fault. */
    readonly field: string,
    problem: string,
  ) {
    super(`${field ? `"${field}" of the hardware description` : 'the hardware description'} ${problem}`);
  }
}

export function refuseValue(field: string, value: unknown, allowed: string): never {
  const shown = typeof value === 'string' || typeof value === 'object' ? JSON.stringify(value) : String(value);
  throw new HardwareDescriptionError(field, `is ${shown}, but must be ${allowed}`);
}
