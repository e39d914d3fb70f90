import type { Instruction } from '@emu390/cpu-s390x';
import { type BackEndContext, OPCODE_EXTENSIONS, rowsDigest } from '@emu390/cpu-s390x/back-end';
import type { Arena } from '../arena/arena.js';
import type { Image } from '../image.prebuilt.js';
import { HandlerLowering } from '../interpreter/handler-lowering.js';
import { Area, Control, STITCH_TABLE_SIZE } from '../layout.js';
import type { Assembler } from '../x64/assembler.js';
import type { Label } from '../x64/operands.js';

const NO_EXTENSION = { start: 64, width: 0 };

/** The interpreter's table of handlers. Each is entered when it is first met; a plugin's is also built then. */
export class Handlers {
  private readonly table: BigUint64Array;
  private isReset = false;

  constructor(
    private readonly arena: Arena,
    private readonly image: Image,
    private readonly context: BackEndContext,
    private readonly assembler: () => Assembler,
  ) {
    let count = 0;
    for (let first = 0; first < 256; first++) {
      const { start, width } = OPCODE_EXTENSIONS.get(first) ?? NO_EXTENSION;
      arena.setWord(Area.opcodeGroups + first * 4, (count << 16) | (width << 8) | (64 - start - width));
      count += 1 << width;
    }
    const { buffer, byteOffset } = arena.bytes(Area.handlers, count * 8);
    this.table = new BigUint64Array(buffer, byteOffset, count);
    this.forget();
  }

  forget(): void {
    if (!this.isReset) this.table.fill(BigInt(this.arena.routine('findHandler')));
    this.isReset = true;
    // Stitched blocks have the handlers' work in them.
    if (this.arena.number(Control.stitchedBytes) === 0) return;
    this.arena.clear(Area.stitchTable, STITCH_TABLE_SIZE);
    this.arena.setNumber(Control.stitchedBytes, 0);
  }

  /** @returns Whether the instruction has a row. */
  find(bits: number, index: number): boolean {
    const { arena, image, context } = this;
    // The CPU's package may be of another release than the one that these handlers were built from.
    const standard = image.rowsDigest === rowsDigest() ? context.standardIndexOf(bits) : -1;
    const row = standard < 0 ? context.decode(bits) : undefined;
    if (standard < 0 && !row) return false;
    arena.setNumber(
      Area.handlers + index * 8,
      arena.address + (row ? this.build(row) : Area.code + image.handlers[standard]),
    );
    this.isReset = false;
    return true;
  }

  private build(row: Instruction): number {
    const asm = this.assembler();
    asm.reset();
    let start: Label;
    try {
      start = new HandlerLowering(asm).handler(row);
    } catch (error) {
      throw this.context.blame(row, error);
    }
    return this.arena.addCode(asm.finish()) + start.position;
  }
}
