import { Emitter, type Subscribable } from '../emitter.js';
import { type Token, token } from '../machine/token.js';
import { CHUNK_FRAMES, FrameAllocator } from './frame-allocator.js';
import { instantiateReverseCopy, type ReverseCopy } from './reverse-copy.js';

export const PAGE_SIZE = 4096;

/** The number of a 4 KiB frame of physical memory. It starts at byte `frame * PAGE_SIZE` of the WebAssembly memory. */
export type Frame = number;
export const NO_FRAME: Frame = 0;

const WASM_PAGE_SIZE = 65536;
const MIB = 2 ** 20;
/** Bytes below this hold no frames. The CPU keeps its registers and tables there, at fixed addresses. */
const CPU_AREA_END = 96 * MIB - WASM_PAGE_SIZE;
const SCRATCH = CPU_AREA_END;
const FIRST_FRAME = (96 * MIB) / PAGE_SIZE;
const END_FRAME = (4096 * MIB - WASM_PAGE_SIZE) / PAGE_SIZE;
const INITIAL_BYTES = 256 * MIB;
/** Below this many bytes a plain loop beats the call into WebAssembly. */
const SHORT_COPY = 48;

const Flag = { used: 1, watchWrite: 2, watchFree: 4, directlyWritable: 8 } as const;

/**
 * The frames of a whole machine, in one growing WebAssembly memory.
 *
 * Each frame is stored mirrored: its byte `i` is at `4095 - i`, so a little-endian load yields the big-endian
 * value. It follows that frame `n - 1` continues frame `n`. Only a CPU needs to know; all else copies through here.
 */
export class PhysicalMemory {
  /** The longest run that {@link allocate} can give. */
  readonly longestRun: number = CHUNK_FRAMES;
  readonly cpuAreaEnd: number = CPU_AREA_END;
  readonly wasm = new WebAssembly.Memory({ initial: INITIAL_BYTES / WASM_PAGE_SIZE, maximum: 65536 });
  /** Views of the raw, mirrored memory. Any allocation may replace them, so do not keep one. */
  bytes: Uint8Array = new Uint8Array(this.wasm.buffer);
  view: DataView = new DataView(this.wasm.buffer);
  readonly totalFrames: number;

  private framesInUse = 0;
  private readonly allocator = new FrameAllocator(FIRST_FRAME, END_FRAME);
  private readonly referenceCounts = new Uint32Array(END_FRAME);
  private readonly flags = new Uint8Array(END_FRAME);
  private readonly reverseCopy: ReverseCopy = instantiateReverseCopy(this.wasm);
  private readonly writes = new Emitter<[Frame]>();
  private readonly frees = new Emitter<[Frame]>();
  private readonly shortages = new Emitter<[frames: number]>();

  /** Fires once, before the first change to a frame given to {@link watchWrite}. */
  readonly watchedFrameWritten: Subscribable<[Frame]> = this.writes;
  /** Fires when a frame given to {@link watchFree} loses its last reference. */
  readonly watchedFrameFreed: Subscribable<[Frame]> = this.frees;
  /** Fires when an allocation is about to fail, so that caches can release frames that no process maps. */
  readonly runningOut: Subscribable<[frames: number]> = this.shortages;

  constructor(limitInBytes: number = Number.POSITIVE_INFINITY) {
    if (!(limitInBytes >= PAGE_SIZE)) throw new RangeError(`memory must be at least ${PAGE_SIZE} bytes`);
    this.totalFrames = Math.min(Math.floor(limitInBytes / PAGE_SIZE), END_FRAME - FIRST_FRAME);
  }

  get freeFrames(): number {
    return this.totalFrames - this.framesInUse;
  }

  /**
   * Gives `count` zeroed frames, each with one reference: the result, then the result minus 1, and so on.
   * Map them to rising pages, and the CPU can read across their boundaries at full speed.
   * @returns NO_FRAME if there is no such run. A shorter one may still be had.
   */
  allocate(count: number = 1): Frame {
    if (count > this.freeFrames) this.shortages.emit(count);
    const lowest = count > this.freeFrames ? NO_FRAME : this.allocator.allocate(count);
    if (lowest === NO_FRAME) return NO_FRAME;
    const end = lowest + count;
    if (!this.growTo(end * PAGE_SIZE)) {
      for (let frame = lowest; frame < end; frame++) this.allocator.free(frame);
      return NO_FRAME;
    }
    for (let frame = lowest; frame < end; frame++) {
      // Leaving a never-used frame untouched keeps it out of the host's resident memory.
      if (this.flags[frame] & Flag.used) this.bytes.fill(0, frame * PAGE_SIZE, (frame + 1) * PAGE_SIZE);
      this.flags[frame] = Flag.used;
      this.referenceCounts[frame] = 1;
    }
    this.framesInUse += count;
    return end - 1;
  }

  retain(frame: Frame): void {
    this.referenceCounts[frame]++;
  }

  release(frame: Frame): void {
    if (this.referenceCounts[frame] === 0) throw new Error(`frame ${frame} was released more often than retained`);
    if (--this.referenceCounts[frame] > 0) return;
    if (this.flags[frame] & Flag.watchFree) this.frees.emit(frame);
    this.framesInUse--;
    this.allocator.free(frame);
  }

  references(frame: Frame): number {
    return this.referenceCounts[frame];
  }

  /**
   * Copies `length` bytes from `offset` in the frame to `target` at `start`.
   * Here and in {@link write} and {@link fill}, they may go on into the frames that continue it, up to a whole run.
   */
  read(frame: Frame, offset: number, target: Uint8Array, start = 0, length: number = target.length - start): void {
    const { bytes } = this;
    const end = (frame + 1) * PAGE_SIZE - offset;
    if (length < SHORT_COPY) {
      for (let index = 0; index < length; index++) target[start + index] = bytes[end - 1 - index];
    } else {
      this.reverseCopy(SCRATCH, end, roundUpToVectors(length));
      target.set(bytes.subarray(SCRATCH, SCRATCH + length), start);
    }
  }

  /** Copies `length` bytes from `start` in `source` to the frame at `offset`. */
  write(frame: Frame, offset: number, source: Uint8Array, start = 0, length: number = source.length - start): void {
    this.willWriteRun(frame, offset + length);
    const { bytes } = this;
    const end = (frame + 1) * PAGE_SIZE - offset;
    const vectorBytes = length < SHORT_COPY ? 0 : length & ~15;
    if (vectorBytes > 0) {
      bytes.set(source.subarray(start, start + vectorBytes), SCRATCH);
      this.reverseCopy(end - vectorBytes, SCRATCH + vectorBytes, vectorBytes);
    }
    for (let index = vectorBytes; index < length; index++) bytes[end - 1 - index] = source[start + index];
  }

  fill(frame: Frame, offset: number, length: number, value: number): void {
    this.willWriteRun(frame, offset + length);
    const end = (frame + 1) * PAGE_SIZE - offset;
    this.bytes.fill(value, end - length, end);
  }

  copyFrame(target: Frame, source: Frame): void {
    this.willWrite(target);
    this.bytes.copyWithin(target * PAGE_SIZE, source * PAGE_SIZE, (source + 1) * PAGE_SIZE);
  }

  /** For a CPU: announces that it will store to the frame's raw bytes from now on. */
  willWriteDirectly(frame: Frame): void {
    this.willWrite(frame);
    this.flags[frame] |= Flag.directlyWritable;
  }

  /**
   * For a CPU: asks for {@link watchedFrameWritten}.
   * @returns Whether {@link willWriteDirectly} was called since the last watch. Such stores must be stopped.
   */
  watchWrite(frame: Frame): boolean {
    const flags = this.flags[frame];
    this.flags[frame] = (flags | Flag.watchWrite) & ~Flag.directlyWritable;
    return (flags & Flag.directlyWritable) !== 0;
  }

  /** For a CPU: asks for {@link watchedFrameFreed}. */
  watchFree(frame: Frame): void {
    this.flags[frame] |= Flag.watchFree;
  }

  isWriteWatched(frame: Frame): boolean {
    return (this.flags[frame] & Flag.watchWrite) !== 0;
  }

  private willWriteRun(first: Frame, bytes: number): void {
    for (let step = 0; step * PAGE_SIZE < bytes; step++) this.willWrite(first - step);
  }

  private willWrite(frame: Frame): void {
    if (!this.isWriteWatched(frame)) return;
    this.flags[frame] &= ~Flag.watchWrite;
    this.writes.emit(frame);
  }

  /** Growing is slow and untouched memory is free, so the size doubles if the host allows. */
  private growTo(size: number): boolean {
    const current = this.bytes.length;
    if (size <= current) return true;
    for (const wanted of [Math.min(current * 2, END_FRAME * PAGE_SIZE), size]) {
      try {
        this.wasm.grow(Math.ceil((wanted - current) / WASM_PAGE_SIZE));
      } catch {
        continue;
      }
      this.bytes = new Uint8Array(this.wasm.buffer);
      this.view = new DataView(this.wasm.buffer);
      return true;
    }
    return false;
  }
}

function roundUpToVectors(length: number): number {
  return (length + 15) & ~15;
}

export const PHYSICAL_MEMORY: Token<PhysicalMemory> = token('core.physical-memory');
