import { Emitter, type Plugin, type PluginContext, type Subscribable, type Token, token } from '@emu390/core';
import { INSTRUCTION_SET } from '@emu390/cpu-s390x';
import { KERNEL, type Task } from '@emu390/linux';
import type { ControlBlock } from './control-block.js';
import { GUARDED_STORAGE_FACILITY, type GuardedLoad, guardedStorageInstructions } from './instructions.js';
import { LiveControls } from './live-controls.js';
import { registerSets } from './register-sets.js';
import { guardedStorageSyscall } from './syscall.js';
import { ThreadBlocks } from './thread-blocks.js';

export interface GuardedStorageOptions {
  /** Asked each time a thread needs a new control block. Return true to fail the call with ENOMEM. */
  readonly failAllocation?: (task: Task) => boolean;
}

export interface GuardedStorageEvent extends GuardedLoad {
  /** The thread that made the load. */
  readonly task: Task;
}

/** What the host can see of guarded storage. */
export interface GuardedStorage {
  /** Fires once the event parameter list is filled, before the handler's first instruction. */
  readonly events: Subscribable<[event: GuardedStorageEvent]>;
  /** The block in force, or undefined if the thread is disabled. During an event, use the event's `controls`. */
  liveBlockOf(task: Task): ControlBlock | undefined;
  /** The block that GS_BROADCAST would put in force. */
  broadcastBlockOf(task: Task): ControlBlock | undefined;
}

export const GUARDED_STORAGE: Token<GuardedStorage> = token('syscall-gs.guarded-storage');

const Z14 = 12;
/** It came with guarded storage, and OpenJ9 wants both. */
const SIDE_EFFECT_ACCESS_FACILITY = 131;
const HWCAP_GS = 0x4000;

/** Guarded storage: the facility, its four instructions and s390_guarded_storage(2). It provides {@link GUARDED_STORAGE}. */
export function guardedStorage({ failAllocation }: GuardedStorageOptions = {}): Plugin {
  return {
    name: 'syscall-gs',
    description: 'Guarded storage, with its state for each thread and its registers for a debugger',
    requires: ['cpu-s390x', 'linux'],
    activate({ own, provide, resolve }: PluginContext): void {
      const [instructions, kernel] = [resolve(INSTRUCTION_SET), resolve(KERNEL)];
      const live = new LiveControls(instructions);
      const blocks = own(new ThreadBlocks(kernel, live, failAllocation));
      const events = new Emitter<[GuardedStorageEvent]>();
      const announce = (load: GuardedLoad): void => {
        const task = kernel.runningTask;
        if (task && events.hasListeners) events.emit({ ...load, task });
      };
      const hasFacility = (): boolean => instructions.hasFacility(GUARDED_STORAGE_FACILITY);

      own(instructions.addFacility({ name: 'gs', bit: GUARDED_STORAGE_FACILITY, since: Z14 }));
      own(instructions.addFacility({ name: 'sea_esop2', bit: SIDE_EFFECT_ACCESS_FACILITY, since: Z14 }));
      own(instructions.add(...guardedStorageInstructions(live, announce)));
      own(kernel.features.add({ name: 'gs', hwcap: HWCAP_GS, facilities: [GUARDED_STORAGE_FACILITY] }));
      own(kernel.syscalls.add(guardedStorageSyscall(blocks, hasFacility)));
      if (hasFacility()) for (const set of registerSets(blocks)) own(kernel.registerSets.add(set));
      provide(GUARDED_STORAGE, {
        events,
        liveBlockOf: (task: Task) => blocks.get(task, 'live'),
        broadcastBlockOf: (task: Task) => blocks.get(task, 'broadcast'),
      });
    },
  };
}
