export type { BlockStore } from './block-store.js';
export { CPU, type Cpu, type CpuExit, type CpuThread } from './cpu.js';
export {
  DEVICES,
  type Device,
  type DeviceCaller,
  type DeviceFile,
  type DeviceKind,
  type DeviceOpenMode,
  type DeviceRegistry,
  type Driver,
} from './device.js';
export { Emitter, type Subscribable } from './emitter.js';
export { Errno, errnoName, fail, isSystemError, SystemError } from './errno.js';
export { CLOCK, type Clock, portableClock, portableRandom, RANDOM, type RandomSource } from './host-services.js';
export { CLAIMS, type Claim, type Claims } from './machine/claims.js';
export {
  blamePlugin,
  CompositionError,
  type CompositionFault,
  isCompositionError,
} from './machine/composition-error.js';
export { createMachine, type Machine, type MachineOptions } from './machine/machine.js';
export type { Disposable, Plugin, PluginContext, Services } from './machine/plugin.js';
export { type Token, token } from './machine/token.js';
export { AddressSpace } from './memory/address-space.js';
export type { FrameStore, HostFileRange } from './memory/frame-store.js';
export { type Access, type FaultReason, GuestMemory, isMemoryFault, MemoryFault } from './memory/guest-memory.js';
export { type Frame, NO_FRAME, PAGE_SIZE, PHYSICAL_MEMORY, type PhysicalMemory } from './memory/physical-memory.js';
export { PlainAddressSpace } from './memory/plain-address-space.js';
export { whyNotRawImage } from './raw-image.js';
export { SYSCALL_TABLE, type Syscall, type SyscallTable } from './syscall-table.js';
