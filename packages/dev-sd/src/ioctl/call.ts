import { type DeviceCaller, Errno, fail, type GuestMemory } from '@emu390/core';
import type { Drive } from '../drive.js';
import type { Volume } from '../volume.js';
import type { VolumeFile } from '../volume-file.js';

export interface IoctlCall {
  readonly file: VolumeFile;
  readonly volume: Volume;
  readonly drive: Drive;
  readonly argument: number;
  readonly caller: DeviceCaller;
  readonly memory: GuestMemory;
}

/** Returning nothing means 0. */
// biome-ignore lint/suspicious/noConfusingVoidType: most handlers are functions that return void.
export type IoctlHandler = (call: IoctlCall) => number | void;
export type IoctlTable = Readonly<Record<number, IoctlHandler | undefined>>;

export const ADMIN = 'CAP_SYS_ADMIN';
export const RAW_IO = 'CAP_SYS_RAWIO';

/** A request that only stores a number where its argument points. */
export function answers(bits: 16 | 32 | 64, value: (call: IoctlCall) => number): IoctlHandler {
  return (call) => call.memory[`writeU${bits}`](call.argument, value(call));
}

export function needs(capability: string, handler: IoctlHandler): IoctlHandler {
  return (call) => (call.caller.hasCapability(capability) ? handler(call) : fail(Errno.EACCES));
}

/** For the few requests to which NULL is more than a bad pointer. */
export function refusesNull(handler: IoctlHandler): IoctlHandler {
  return (call) => (call.argument === 0 ? fail(Errno.EINVAL) : handler(call));
}

export function intArgument({ memory, argument }: IoctlCall): number {
  return memory.readU32(argument) | 0;
}
