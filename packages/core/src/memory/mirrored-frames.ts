import { type Frame, type FrameStore, PAGE_SIZE } from './frame-store.js';
import { instantiateReverseCopy, type ReverseCopy } from './reverse-copy.js';

const WASM_PAGE_SIZE = 65536;
const MIB = 2 ** 20;
/** Bytes below this hold no frames. The CPU keeps its registers and tables there, at fixed addresses. */
export const CPU_AREA_END = 96 * MIB - WASM_PAGE_SIZE;
const SCRATCH = CPU_AREA_END;
const FIRST_FRAME = (96 * MIB) / PAGE_SIZE;
const END_FRAME = (4096 * MIB - WASM_PAGE_SIZE) / PAGE_SIZE;
export const MOST_MIRRORED_FRAMES = END_FRAME - FIRST_FRAME;
const INITIAL_BYTES = 256 * MIB;
/** Below this many bytes a plain loop beats the call into WebAssembly. */
const SHORT_COPY = 48;

/**
 * Frames in one growing WebAssembly memory, each at `frame * PAGE_SIZE`. Byte `i` of a frame is stored at `4095 - i`,
 * so a little-endian load yields the big-endian value.
 */
export class MirroredFrames implements FrameStore {
  readonly firstFrame: Frame = FIRST_FRAME;
  readonly endFrame: Frame = END_FRAME;
  readonly fillsDownward = false;
  readonly wasm = new WebAssembly.Memory({ initial: INITIAL_BYTES / WASM_PAGE_SIZE, maximum: 65536 });
  bytes: Uint8Array = new Uint8Array(this.wasm.buffer);
  view: DataView = new DataView(this.wasm.buffer);
  private readonly reverseCopy: ReverseCopy = instantiateReverseCopy(this.wasm);

  /** Growing is slow and untouched memory is free, so the size doubles if the host allows. */
  makeRoom(end: Frame): boolean {
    const [size, current] = [end * PAGE_SIZE, this.bytes.length];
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

  read(frame: Frame, offset: number, target: Uint8Array, start: number, length: number): void {
    const { bytes } = this;
    const end = (frame + 1) * PAGE_SIZE - offset;
    if (length < SHORT_COPY) {
      for (let index = 0; index < length; index++) target[start + index] = bytes[end - 1 - index];
    } else {
      this.reverseCopy(SCRATCH, end, roundUpToVectors(length));
      target.set(bytes.subarray(SCRATCH, SCRATCH + length), start);
    }
  }

  write(frame: Frame, offset: number, source: Uint8Array, start: number, length: number): void {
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
    const end = (frame + 1) * PAGE_SIZE - offset;
    this.bytes.fill(value, end - length, end);
  }

  copyFrame(target: Frame, source: Frame): void {
    this.bytes.copyWithin(target * PAGE_SIZE, source * PAGE_SIZE, (source + 1) * PAGE_SIZE);
  }
}

function roundUpToVectors(length: number): number {
  return (length + 15) & ~15;
}
