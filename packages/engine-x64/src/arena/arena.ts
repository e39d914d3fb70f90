import type { ForeignFunction } from '@emu390/core/koffi';
import { Prot, Sys } from '../host/host.js';
import { HostMapping } from '../host/mapping.js';
import type { Image } from '../image.prebuilt.js';
import { ARENA_MAGIC, Area, Control, ROUTINES, type Routine, THREAD_START } from '../layout.js';
import { REGION_ALIGNMENT } from '../region.js';
import type { PreparedHost } from './host-setup.js';

const TWO_TO_32 = 2 ** 32;
const CONTROL_WORDS = (Area.linkLog + THREAD_START) / 4;
const FIRST_WORD = THREAD_START / 4;

/** A machine's generated code and its tables. Offsets are those of the layout. */
export class Arena {
  /** The host address of offset 0. */
  readonly address: number;
  /** Takes a `Mode`, and gives a `Request`. */
  readonly enter: ForeignFunction;
  /** Where the next code goes. */
  codeEnd: number;
  private readonly imageEnd: number;
  private readonly mapping: HostMapping;
  /** All that lies before the log of links. */
  private readonly control: Int32Array;
  private readonly sum: ForeignFunction;

  constructor(
    { host, canWriteSegmentBase }: PreparedHost,
    private readonly image: Image,
  ) {
    const size = THREAD_START + Area.end;
    const start = host.reserve(size, Prot.readWrite);
    if (start < 0) throw host.failure('the address space for generated code');
    this.mapping = new HostMapping(host, start, size);
    this.address = start + THREAD_START;
    if (host.syscall(Sys.mprotect, this.address + Area.code, Area.end - Area.code, Prot.readWrite | Prot.execute) < 0) {
      throw host.failure('executable memory');
    }
    this.control = new Int32Array(this.mapping.segmentAt(0).buffer, 0, CONTROL_WORDS);
    this.bytes(Area.code, image.code.length).set(image.code);
    this.imageEnd = this.codeEnd = Area.code + image.code.length;
    for (const [index, name] of ROUTINES.entries()) this.setNumber(Control.routines + index * 8, this.routine(name));
    this.setNumber(Control.missJump, this.routine('missJump'));
    this.setWord(Control.magic, ARENA_MAGIC);
    this.setWord(Control.canWriteSegmentBase, +canWriteSegmentBase);
    for (let index = 0; index < 4; index++)
      this.setWord(Control.reversal + 4 * index, 0x0c0d_0e0f - 0x0404_0404 * index);
    this.enter = host.functionAt(this.routine('enter'), 'int', ['int']);
    this.sum = host.functionAt(this.routine('checksum'), 'int64', ['void *', 'int']);
  }

  routine(name: Routine): number {
    return this.address + Area.code + this.image.routines[ROUTINES.indexOf(name)];
  }

  word(offset: number): number {
    return this.control[FIRST_WORD + (offset >> 2)];
  }

  setWord(offset: number, value: number): void {
    this.control[FIRST_WORD + (offset >> 2)] = value;
  }

  /** An unsigned doubleword, rounded above 2^53. */
  number(offset: number): number {
    return (this.word(offset + 4) >>> 0) * TWO_TO_32 + (this.word(offset) >>> 0);
  }

  setNumber(offset: number, value: number): void {
    this.setWord(offset, value);
    this.setWord(offset + 4, Math.floor(value / TWO_TO_32));
  }

  clear(offset: number, length: number): void {
    this.control.fill(0, FIRST_WORD + offset / 4, FIRST_WORD + (offset + length) / 4);
  }

  bytes(offset: number, length: number): Uint8Array {
    return this.mapping.bytes(THREAD_START + offset, length);
  }

  words(offset: number, count: number): Int32Array {
    return this.mapping.words(THREAD_START + offset, count);
  }

  dataView(offset: number, length: number): DataView {
    const { buffer, byteOffset } = this.bytes(offset, length);
    return new DataView(buffer, byteOffset, length);
  }

  /** Of a multiple of 16 bytes. It finds accidents, not forgeries. */
  checksum(bytes: Uint8Array): number {
    return this.sum(bytes, bytes.length / 16);
  }

  /** @returns Its offset. */
  addCode(code: Uint8Array): number {
    const start = this.codeEnd;
    if (start + code.length > Area.stitched) throw new Error('there is no room for more code');
    this.bytes(start, code.length).set(code);
    this.codeEnd += Math.ceil(code.length / REGION_ALIGNMENT) * REGION_ALIGNMENT;
    return start;
  }

  get addedBytes(): number {
    return this.codeEnd - this.imageEnd;
  }

  dropAddedCode(): void {
    this.codeEnd = this.imageEnd;
  }

  dispose(): void {
    this.mapping.discard();
  }
}
