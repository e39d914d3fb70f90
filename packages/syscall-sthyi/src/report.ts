/** Cores of one type. A cap is in cores, and 0 means none. A field that a response does not vouch for is absent. */
export interface Processors {
  readonly shared?: number;
  readonly dedicated?: number;
  /** Of a partition: its share of the machine by weight, if it is held to that. */
  readonly weightCap?: number;
  readonly absoluteCap?: number;
  /** Of all partitions in the group together. */
  readonly groupCap?: number;
  /** Of a hypervisor with multithreading. */
  readonly threadsPerCore?: number;
  /** Of a guest: the type of real processor that these run on. */
  readonly dispatchType?: string;
  readonly cap?: number;
  /** Of all guests in the resource pool together. */
  readonly poolCap?: number;
}

/** One layer of the stack that Linux runs on. */
export interface Layer {
  readonly name?: string;
  readonly flags?: readonly string[];
  /** General processors. */
  readonly cps?: Processors;
  /** Processors for Linux only. */
  readonly ifls?: Processors;
  /** Processors for z/OS offload. */
  readonly ziips?: Processors;
}

export interface MachineLayer extends Layer {
  /** Such as `8561`. */
  readonly type?: string;
  readonly manufacturer?: string;
  readonly sequenceCode?: string;
  readonly plant?: string;
}

export interface PartitionLayer extends Layer {
  readonly number?: number;
  readonly group?: string;
}

export interface HypervisorLayer extends Layer {
  /** `z/VM`, `KVM` or `zCX`. */
  readonly type?: string;
  readonly cluster?: string;
  /** STHYI function codes. */
  readonly installedFunctions?: readonly number[];
  readonly authorizedFunctions?: readonly number[];
}

export interface GuestLayer extends Layer {
  readonly pool?: string;
  readonly poolFlags?: readonly string[];
}

/** A response to STHYI function code 0. */
export interface SthyiReport {
  readonly flags: readonly string[];
  readonly machine?: MachineLayer;
  readonly partition?: PartitionLayer;
  /** Nearest the hardware first. */
  readonly levels: readonly { readonly hypervisor: HypervisorLayer; readonly guest: GuestLayer }[];
}
