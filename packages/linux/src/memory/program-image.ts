import type { Dentry } from '../vfs/dentry.js';

export interface AddressRange {
  readonly start: number;
  readonly end: number;
}

/** What exec put into an address space, and where. */
export interface ProgramImage {
  /** The program's file. */
  readonly dentry: Dentry | undefined;
  readonly code: AddressRange;
  readonly data: AddressRange;
  /** Its end is the program break. */
  readonly heap: AddressRange;
  readonly arguments: AddressRange;
  readonly environment: AddressRange;
  readonly initialStackPointer: number;
  readonly auxiliaryVector: Uint8Array;
}

const NOWHERE: AddressRange = { start: 0, end: 0 };

export const NO_IMAGE: ProgramImage = {
  dentry: undefined,
  code: NOWHERE,
  data: NOWHERE,
  heap: NOWHERE,
  arguments: NOWHERE,
  environment: NOWHERE,
  initialStackPointer: 0,
  auxiliaryVector: new Uint8Array(0),
};
