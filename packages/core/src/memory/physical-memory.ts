import { Emitter, type Subscribable } from '../emitter.js';
import { type Token, token } from '../machine/token.js';
import { CHUNK_FRAMES, FrameAllocator } from './frame-allocator.js';
import { type Frame, type FrameStore, type HostFileRange, NO_FRAME, PAGE_SIZE } from './frame-store.js';
import { CPU_AREA_END, MirroredFrames, MOST_MIRRORED_FRAMES } from './mirrored-frames.js';

export { type Frame, NO_FRAME, PAGE_SIZE } from './frame-store.js';

const Flag = { used: 1, watchWrite: 2, watchFree: 4, directlyWritable: 8, ofHostFile: 16 } as const;

/** A store, and what is known of each of its frames. */
interface Frames {
  readonly store: FrameStore;
  readonly allocator: FrameAllocator;
  readonly referenceCounts: Uint32Array;
  readonly flags: Uint8Array;
}

/**
 * The frames of a whole machine. They lie mirrored in a WebAssembly memory, unless the CPU gives them another store.
 * Only a CPU needs to know; all else copies through here.
 */
export class PhysicalMemory {
  /** The longest run that {@link allocate} can give. */
  readonly longestRun: number = CHUNK_FRAMES;
  readonly cpuAreaEnd: number = CPU_AREA_END;

  private framesInUse = 0;
  private mostFrames: number;
  private chosen: Frames | undefined;
  private mirroredStore: MirroredFrames | undefined;
  private readonly writes = new Emitter<[Frame]>();
  private readonly frees = new Emitter<[Frame]>();
  private readonly shortages = new Emitter<[frames: number]>();

  /** Fires once, before the first change to a frame given to {@link watchWrite}. */
  readonly watchedFrameWritten: Subscribable<[Frame]> = this.writes;
  /** Fires when a frame given to {@link watchFree} loses its last reference. */
  readonly watchedFrameFreed: Subscribable<[Frame]> = this.frees;
  /** Fires when an allocation is about to fail, so that caches can release frames that no process maps. */
  readonly runningOut: Subscribable<[frames: number]> = this.shortages;

  constructor(private readonly limitInBytes: number = MOST_MIRRORED_FRAMES * PAGE_SIZE) {
    if (!(limitInBytes >= PAGE_SIZE)) throw new RangeError(`memory must be at least ${PAGE_SIZE} bytes`);
    this.mostFrames = Math.min(Math.floor(limitInBytes / PAGE_SIZE), MOST_MIRRORED_FRAMES);
  }

  get totalFrames(): number {
    return this.mostFrames;
  }

  get freeFrames(): number {
    return this.mostFrames - this.framesInUse;
  }

  /** For a CPU that runs as WebAssembly. Like `bytes` and `view`, it is an error once the frames have another store. */
  get wasm(): WebAssembly.Memory {
    return this.mirrored.wasm;
  }

  /** Views of the raw, mirrored memory. Any allocation may replace them, so do not keep one. */
  get bytes(): Uint8Array {
    return this.mirrored.bytes;
  }

  get view(): DataView {
    return this.mirrored.view;
  }

  /**
   * For a CPU: keeps all frames in the store that `create` makes for as many as the machine should have.
   * @throws Error if the memory has been used already.
   */
  keepFramesIn<Store extends FrameStore>(create: (frames: number) => Store): Store {
    if (this.chosen) throw new Error('a plugin has used the memory before the CPU');
    const wanted = Math.floor(this.limitInBytes / PAGE_SIZE);
    const store = create(wanted);
    this.mostFrames = Math.min(wanted, store.endFrame - store.firstFrame);
    this.chosen = {
      store,
      allocator: new FrameAllocator(store),
      referenceCounts: new Uint32Array(store.endFrame),
      flags: new Uint8Array(store.endFrame),
    };
    return store;
  }

  /**
   * Gives `count` zeroed frames, each with one reference: the result, then the result minus 1, and so on.
   * Map them to rising pages, and the CPU can read across their boundaries at full speed.
   * @returns NO_FRAME if there is no such run. A shorter one may still be had.
   */
  allocate(count: number = 1): Frame {
    const { store, allocator, referenceCounts, flags } = this.frames;
    if (count > this.freeFrames) this.shortages.emit(count);
    const lowest = count > this.freeFrames ? NO_FRAME : allocator.allocate(count);
    if (lowest === NO_FRAME) return NO_FRAME;
    const end = lowest + count;
    if (!store.makeRoom(end)) {
      for (let frame = lowest; frame < end; frame++) allocator.free(frame);
      return NO_FRAME;
    }
    // Leaving a never-used frame untouched keeps it out of the host's resident memory.
    let usedInRow = 0;
    for (let frame = lowest; frame < end; frame++) {
      if (flags[frame] & Flag.used) usedInRow++;
      if (usedInRow > 0 && (frame + 1 === end || !(flags[frame + 1] & Flag.used))) {
        store.fill(frame, 0, usedInRow * PAGE_SIZE, 0);
        usedInRow = 0;
      }
      flags[frame] = Flag.used;
      referenceCounts[frame] = 1;
    }
    this.framesInUse += count;
    return end - 1;
  }

  /**
   * Like {@link allocate}, but the frames are the pages of a host file, which all who map it share. The descriptor may
   * be closed afterwards. Reaching a page past the file's end throws a `MemoryFault`.
   * @returns NO_FRAME also if the store cannot map the file.
   */
  mapFile(file: HostFileRange, count: number = 1): Frame {
    const { store, flags } = this.frames;
    const first = store.mapFile ? this.allocate(count) : NO_FRAME;
    if (first === NO_FRAME) return NO_FRAME;
    const isMapped = store.mapFile?.(first, count, file);
    for (let frame = first; frame > first - count; frame--) {
      if (isMapped) flags[frame] |= Flag.ofHostFile;
      else this.release(frame);
    }
    return isMapped ? first : NO_FRAME;
  }

  retain(frame: Frame): void {
    this.frames.referenceCounts[frame]++;
  }

  release(frame: Frame): void {
    const { store, allocator, referenceCounts, flags } = this.frames;
    if (referenceCounts[frame] === 0) throw new Error(`frame ${frame} was released more often than retained`);
    if (--referenceCounts[frame] > 0) return;
    if (flags[frame] & Flag.watchFree) this.frees.emit(frame);
    if (flags[frame] & Flag.ofHostFile) store.unmapFile?.(frame);
    this.framesInUse--;
    allocator.free(frame);
  }

  references(frame: Frame): number {
    return this.frames.referenceCounts[frame];
  }

  /**
   * Copies `length` bytes from `offset` in the frame to `target` at `start`.
   * Here and in {@link write} and {@link fill}, they may go on into the frames that continue it, up to a whole run.
   */
  read(frame: Frame, offset: number, target: Uint8Array, start = 0, length: number = target.length - start): void {
    this.frames.store.read(frame, offset, target, start, length);
  }

  /** Copies `length` bytes from `start` in `source` to the frame at `offset`. */
  write(frame: Frame, offset: number, source: Uint8Array, start = 0, length: number = source.length - start): void {
    this.willWriteRun(frame, offset + length);
    this.frames.store.write(frame, offset, source, start, length);
  }

  fill(frame: Frame, offset: number, length: number, value: number): void {
    this.willWriteRun(frame, offset + length);
    this.frames.store.fill(frame, offset, length, value);
  }

  copyFrame(target: Frame, source: Frame): void {
    this.willWrite(target);
    this.frames.store.copyFrame(target, source);
  }

  /** Whether {@link lend} can ever answer. */
  get lendsBytes(): boolean {
    return this.frames.store.lend !== undefined;
  }

  /** The bytes themselves, for use at once, if the store has them in the guest's order. */
  lend(frame: Frame, offset: number, length: number, access: 'read' | 'write'): Uint8Array | undefined {
    if (access === 'write') this.willWriteRun(frame, offset + length);
    return this.frames.store.lend?.(frame, offset, length);
  }

  /** For a CPU: announces that it will store to the frame's raw bytes from now on. */
  willWriteDirectly(frame: Frame): void {
    this.willWrite(frame);
    this.frames.flags[frame] |= Flag.directlyWritable;
  }

  /**
   * For a CPU: asks for {@link watchedFrameWritten}.
   * @returns Whether {@link willWriteDirectly} was called since the last watch. Such stores must be stopped.
   */
  watchWrite(frame: Frame): boolean {
    const { flags } = this.frames;
    const before = flags[frame];
    flags[frame] = (before | Flag.watchWrite) & ~Flag.directlyWritable;
    return (before & Flag.directlyWritable) !== 0;
  }

  /** For a CPU: asks for {@link watchedFrameFreed}. */
  watchFree(frame: Frame): void {
    this.frames.flags[frame] |= Flag.watchFree;
  }

  isWriteWatched(frame: Frame): boolean {
    return (this.frames.flags[frame] & Flag.watchWrite) !== 0;
  }

  private get frames(): Frames {
    if (!this.chosen) this.mirroredStore = this.keepFramesIn(() => new MirroredFrames());
    return this.chosen as Frames;
  }

  private get mirrored(): MirroredFrames {
    if (this.mirroredStore ?? this.frames.store === this.mirroredStore) return this.mirroredStore as MirroredFrames;
    throw new Error('the frames are not in a WebAssembly memory; choose the engine "wasm" for that');
  }

  private willWriteRun(first: Frame, bytes: number): void {
    for (let step = 0; step * PAGE_SIZE < bytes; step++) this.willWrite(first - step);
  }

  private willWrite(frame: Frame): void {
    if (!this.isWriteWatched(frame)) return;
    this.frames.flags[frame] &= ~Flag.watchWrite;
    this.writes.emit(frame);
  }
}

export const PHYSICAL_MEMORY: Token<PhysicalMemory> = token('core.physical-memory');
