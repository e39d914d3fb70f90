import { writeSync } from 'node:fs';
import { type Access, type Frame, type FrameStore, type HostFileRange, MemoryFault, PAGE_SIZE } from '@emu390/core';
import { Flags, type Host, Prot, Sys } from '../host/host.js';
import { HostMapping, LONGEST_VIEW, SEGMENT_SIZE } from '../host/mapping.js';

const CHUNK_FRAMES = 16;
/** A frame's number must fit in a signed word, and its flags in a typed array. */
const MOST_FRAMES = 2 ** 28;
const [SHORT_COPY, LONG_COPY] = [32, 4 * PAGE_SIZE];
const [MFD_CLOEXEC, F_DUPFD_CLOEXEC, MADV_DONTNEED] = [1, 1030, 4];
/** The host counts a page as resident once for each place where it is mapped, so only so many segments stay mapped here. */
const MOST_TOUCHED_SEGMENTS = 10;

/** The store's own descriptor of a host file. */
interface OpenFile {
  readonly descriptor: number;
  frames: number;
}

/** A host file that some frames are pages of. */
interface SharedFile {
  readonly open: OpenFile;
  readonly writable: boolean;
  /** The position in it of a frame is this less the frame's number of pages. */
  readonly origin: number;
}

const closing = new FinalizationRegistry<() => void>((close) => close());

/**
 * Frames as the pages of a file in the host's memory, so that any of them can be mapped at any address. They are in the
 * guest's byte order, the highest frame first.
 */
export class FrameFile implements FrameStore {
  readonly firstFrame: Frame = CHUNK_FRAMES;
  readonly endFrame: Frame;
  readonly fillsDownward = true;
  /** For each frame: 1 if a window may have got it for writing while it had only one user. */
  readonly wasWritableAlone: Uint8Array;
  private readonly descriptor: number;
  /** All of the file. Its last pages hold no frames, and carry bytes to and from other files. */
  private readonly whole: HostMapping;
  private readonly sharedFiles = new Map<Frame, SharedFile>();
  private readonly openFiles = new WeakMap<object, OpenFile>();
  /** Free frames that still show a host file, so that one call of the host takes back many. */
  private readonly returned = { top: 0, count: 0 };
  private readonly touched = new Set<Uint8Array>();
  /** The end of all that was written from here. Frames are handed out from the start, so most before it are resident. */
  private writtenEnd = 0;
  private recent: Uint8Array | undefined = undefined;

  constructor(
    private readonly host: Host,
    frames: number,
  ) {
    this.endFrame = this.firstFrame + Math.ceil(Math.min(frames, MOST_FRAMES) / CHUNK_FRAMES) * CHUNK_FRAMES;
    this.wasWritableAlone = new Uint8Array(this.endFrame);
    const size = (this.endFrame + 1) * PAGE_SIZE;
    const address = host.reserve(size, Prot.read);
    if (address < 0) throw host.failure("the address space for the guest's memory");
    this.whole = new HostMapping(host, address, size);
    // The zeros that are there now give the file an empty name.
    this.descriptor = host.syscall(Sys.memfdCreate, address, MFD_CLOEXEC);
    if (this.descriptor < 0) throw host.failure('a file in memory');
    closing.register(this, closer(host, this.descriptor), this);
    if (host.syscall(Sys.ftruncate, this.descriptor, size) < 0 || !this.mapOwn(address, size, Prot.readWrite, 0)) {
      throw host.failure('a file in memory of that size');
    }
  }

  get address(): number {
    return this.whole.address;
  }

  /** Which page of the file a frame is. */
  placeOf(frame: Frame): number {
    return this.endFrame - 1 - frame;
  }

  addressOf(frame: Frame): number {
    return this.address + this.placeOf(frame) * PAGE_SIZE;
  }

  /** Frames can be mapped together only if this is the same for them. */
  fileOf(frame: Frame): object | undefined {
    return this.sharedFiles.size > 0 ? this.sharedFiles.get(frame) : undefined;
  }

  /** Maps `count` frames of one file at a host address. */
  mapAt(address: number, frame: Frame, count: number, protection: number): boolean {
    const file = this.fileOf(frame) as SharedFile | undefined;
    const length = count * PAGE_SIZE;
    if (!file) {
      const start = this.placeOf(frame) * PAGE_SIZE;
      // Entering pages at once is several times quicker than a fault for each, but must not bring new ones into being.
      return this.mapOwn(address, length, protection, start, start + length <= this.writtenEnd ? Flags.populate : 0);
    }
    const [flags, position] = [Flags.shared | Flags.fixed, file.origin - frame * PAGE_SIZE];
    return this.host.syscall(Sys.mmap, address, length, protection, flags, file.open.descriptor, position) >= 0;
  }

  makeRoom(): boolean {
    this.takeBack();
    return true;
  }

  read(frame: Frame, offset: number, target: Uint8Array, start: number, length: number): void {
    const position = this.positionFor(frame, offset, length, 'read');
    const bytes = this.segmentAt(position);
    const from = position % SEGMENT_SIZE;
    if (length > SHORT_COPY) target.set(bytes.subarray(from, from + length), start);
    else for (let index = 0; index < length; index++) target[start + index] = bytes[from + index];
  }

  write(frame: Frame, offset: number, source: Uint8Array, start: number, length: number): void {
    const position = this.positionFor(frame, offset, length, 'write');
    const to = position % SEGMENT_SIZE;
    if (length <= SHORT_COPY) {
      const bytes = this.segmentAt(position);
      for (let index = 0; index < length; index++) bytes[to + index] = source[start + index];
    } else if (length < LONG_COPY || position < this.writtenEnd || !this.writeToFile(position, source, start, length)) {
      this.segmentAt(position).set(source.subarray(start, start + length), to);
    }
    this.finishWrite(frame, offset, length, position);
  }

  fill(frame: Frame, offset: number, length: number, value: number): void {
    const position = this.positionFor(frame, offset, length, 'write');
    const to = position % SEGMENT_SIZE;
    this.segmentAt(position).fill(value, to, to + length);
    this.finishWrite(frame, offset, length, position);
  }

  copyFrame(target: Frame, source: Frame): void {
    const position = this.positionFor(source, 0, PAGE_SIZE, 'read');
    this.write(target, 0, this.segmentAt(position), position % SEGMENT_SIZE, PAGE_SIZE);
  }

  lend(frame: Frame, offset: number, length: number): Uint8Array | undefined {
    const count = Math.min(length, LONGEST_VIEW);
    if (this.reachesSharedFile(frame, offset + count)) return undefined;
    const position = this.placeOf(frame) * PAGE_SIZE + offset;
    const start = position % SEGMENT_SIZE;
    return this.segmentAt(position).subarray(start, start + count);
  }

  mapFile(frame: Frame, count: number, { descriptor, position, writable, identity = {} }: HostFileRange): boolean {
    let open = this.openFiles.get(identity);
    if (!open?.frames) open = { descriptor: this.host.syscall(Sys.fcntl, descriptor, F_DUPFD_CLOEXEC), frames: 0 };
    if (open.descriptor < 0) return false;
    open.frames += count;
    this.openFiles.set(identity, open);
    const file = { open, writable, origin: position + frame * PAGE_SIZE };
    for (let step = 0; step < count; step++) this.sharedFiles.set(frame - step, file);
    if (this.mapAt(this.addressOf(frame), frame, count, writable ? Prot.readWrite : Prot.read)) return true;
    for (let step = 0; step < count; step++) this.unmapFile(frame - step);
    return false;
  }

  unmapFile(frame: Frame): void {
    const file = this.sharedFiles.get(frame);
    if (!file) return;
    this.sharedFiles.delete(frame);
    if (frame !== this.returned.top - this.returned.count) this.takeBack();
    if (this.returned.count++ === 0) this.returned.top = frame;
    if (--file.open.frames > 0) return;
    this.takeBack();
    this.host.syscall(Sys.close, file.open.descriptor);
  }

  /** Faults if the frame is a page of a file that has none there, or that cannot be written. */
  check(frame: Frame, address: number, access: Access): void {
    const file = this.fileOf(frame) as SharedFile | undefined;
    if (!file) return;
    const isThere = this.host.syscall(Sys.pwrite, this.descriptor, this.addressOf(frame), 1, this.carrier) === 1;
    if (!isThere || (access === 'write' && !file.writable)) throw new MemoryFault(address, access, 'no-backing');
  }

  dispose(): void {
    closing.unregister(this);
    const openFiles = new Set([...this.sharedFiles.values()].map(({ open }) => open));
    for (const { descriptor } of openFiles) this.host.syscall(Sys.close, descriptor);
    this.sharedFiles.clear();
    this.whole.discard();
    this.host.syscall(Sys.close, this.descriptor);
  }

  private get carrier(): number {
    return this.placeOf(this.firstFrame - 1) * PAGE_SIZE;
  }

  /** The host makes new pages in half the time if it need not clear them, and takes no fault for each. */
  private writeToFile(position: number, source: Uint8Array, start: number, length: number): boolean {
    try {
      return writeSync(this.descriptor, source, start, length, position) === length;
    } catch {
      return false;
    }
  }

  private takeBack(): void {
    const { top, count } = this.returned;
    if (count === 0) return;
    this.returned.count = 0;
    if (!this.mapOwn(this.addressOf(top), count * PAGE_SIZE, Prot.readWrite, this.placeOf(top) * PAGE_SIZE))
      throw this.host.failure('to map memory again');
  }

  private mapOwn(address: number, length: number, protection: number, position: number, flags = 0): boolean {
    const all = Flags.shared | Flags.fixed | flags;
    return this.host.syscall(Sys.mmap, address, length, protection, all, this.descriptor, position) >= 0;
  }

  private reachesSharedFile(frame: Frame, end: number): boolean {
    for (let step = 0; this.sharedFiles.size > 0 && step * PAGE_SIZE < end; step++) {
      if (this.sharedFiles.has(frame - step)) return true;
    }
    return false;
  }

  /** A file can shrink at any time, which would kill JavaScript that touches it, so the host's kernel does that. */
  private positionFor(frame: Frame, offset: number, length: number, access: 'read' | 'write'): number {
    if (!this.reachesSharedFile(frame, offset + length)) return this.placeOf(frame) * PAGE_SIZE + offset;
    if (access === 'read') this.carry(Sys.pwrite, frame, offset, length, access);
    return this.carrier;
  }

  private finishWrite(frame: Frame, offset: number, length: number, position: number): void {
    if (position === this.carrier) this.carry(Sys.pread, frame, offset, length, 'write');
    else if (length >= PAGE_SIZE && position + length > this.writtenEnd) this.writtenEnd = position + length;
  }

  private carry(call: number, frame: Frame, offset: number, length: number, access: 'read' | 'write'): void {
    const moved = this.host.syscall(call, this.descriptor, this.addressOf(frame) + offset, length, this.carrier);
    if (moved !== length) throw new MemoryFault(0, access, 'no-backing');
  }

  private segmentAt(position: number): Uint8Array {
    const segment = this.whole.segmentAt(position);
    if (segment === this.recent) return segment;
    this.recent = segment;
    if (this.touched.add(segment).size > MOST_TOUCHED_SEGMENTS) {
      this.touched.clear();
      this.host.syscall(Sys.madvise, this.address, this.whole.size, MADV_DONTNEED);
    }
    return segment;
  }
}

function closer(host: Host, descriptor: number): () => void {
  return () => host.syscall(Sys.close, descriptor);
}
