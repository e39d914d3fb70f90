export const PAGE_SIZE = 4096;

/** A mask, because the remainder of a number past 2^31 takes the floating-point unit tens of nanoseconds. */
export const offsetInPage = (address: number): number => address & (PAGE_SIZE - 1);

/** The number of a 4 KiB frame of physical memory. Frame `n - 1` continues frame `n`. */
export type Frame = number;
export const NO_FRAME: Frame = 0;

/** Whole pages of a file that the host has open. */
export interface HostFileRange {
  readonly descriptor: number;
  readonly position: number;
  readonly writable: boolean;
  /** Ranges with the same identity are of the same open file, and cost the store one descriptor together. */
  readonly identity?: object;
}

/**
 * Holds the bytes of frames in the way that suits an engine. A range of bytes may go on into the frames that continue
 * its first.
 */
export interface FrameStore {
  /** Both are multiples of 16, and above 0. */
  readonly firstFrame: Frame;
  readonly endFrame: Frame;
  /** Whether to hand out the highest frames first, so that each run continues the one before. */
  readonly fillsDownward: boolean;
  /** Called before the frames below `end` are used. A frame is zero until it is written. */
  makeRoom(end: Frame): boolean;
  read(frame: Frame, offset: number, target: Uint8Array, start: number, length: number): void;
  write(frame: Frame, offset: number, source: Uint8Array, start: number, length: number): void;
  fill(frame: Frame, offset: number, length: number, value: number): void;
  copyFrame(target: Frame, source: Frame): void;
  /** The bytes themselves, if the store has them in the guest's order. */
  lend?(frame: Frame, offset: number, length: number): Uint8Array | undefined;
  /** Makes `count` frames the file's own pages, until each is given to {@link unmapFile}. */
  mapFile?(frame: Frame, count: number, file: HostFileRange): boolean;
  unmapFile?(frame: Frame): void;
}
