import { atLabel, Label, type Memory } from './operands.js';

const COLD_START = 2 ** 22;
const INT3 = 0xcc;

/** Bytes of code with labels, in two sections: what seldom runs is put after all the rest. */
export class CodeBuffer {
  position = 0;
  protected readonly bytes = new Uint8Array(2 * COLD_START);
  private readonly view = new DataView(this.bytes.buffer);
  private otherPosition: number = COLD_START;
  /** For each distance to a label: where it is, and the end of its instruction. */
  private readonly patches: number[] = [];
  private readonly patchLabels: Label[] = [];
  private readonly constants = new Map<bigint, Label>();
  private hotEnd = 0;

  get isCold(): boolean {
    return this.position >= COLD_START;
  }

  reset(): void {
    this.position = 0;
    this.otherPosition = COLD_START;
    this.patches.length = this.patchLabels.length = 0;
    if (this.constants.size > 0) this.constants.clear();
  }

  switchSection(): void {
    const { position } = this;
    this.position = this.otherPosition;
    this.otherPosition = position;
  }

  bind(label: Label = new Label()): Label {
    label.position = this.position;
    return label;
  }

  /** Pads with bytes that must never run, up to `offset` from a boundary. */
  align(boundary: number, offset = 0): void {
    while ((this.position - offset) % boundary !== 0) this.byte(INT3);
  }

  /** Sixteen bytes that lie after the code. */
  constant(value: bigint): Memory {
    const label = this.constants.get(value) ?? new Label();
    this.constants.set(value, label);
    return atLabel(label);
  }

  byte(value: number): void {
    this.bytes[this.position++] = value;
  }

  word(value: number): void {
    this.view.setInt32(this.position, value, true);
    this.position += 4;
  }

  doubleword(value: number | bigint): void {
    if (typeof value === 'bigint') {
      this.view.setBigInt64(this.position, value, true);
      this.position += 8;
    } else {
      this.word(value);
      this.word(Math.floor(value / 2 ** 32));
    }
  }

  /** Where the code from `start` on has distances to what lies outside it. */
  outwardDistances(start: number): number[] {
    const { patches, patchLabels, position } = this;
    const isInside = (place: number): boolean => place >= start && place <= position;
    return patchLabels.flatMap((label, index) =>
      isInside(patches[2 * index]) && !isInside(label.position) ? patches[2 * index] : [],
    );
  }

  /** @returns All the code, valid until the next {@link reset}. */
  finish(): Uint8Array {
    if (this.isCold) this.switchSection();
    this.align(16);
    this.hotEnd = this.position;
    this.switchSection();
    this.align(16);
    for (const [value, label] of this.constants) {
      this.bind(label);
      this.doubleword(BigInt.asIntN(64, value));
      this.doubleword(BigInt.asIntN(64, value >> 64n));
    }
    const { patches, patchLabels, view } = this;
    for (let index = 0; index < patchLabels.length; index++) {
      const target = patchLabels[index].position;
      if (target < 0) throw new Error('a label was never bound');
      view.setInt32(patches[2 * index], this.finalOffset(target) - this.finalOffset(patches[2 * index + 1]), true);
    }
    this.bytes.copyWithin(this.hotEnd, COLD_START, this.position);
    return this.bytes.subarray(0, this.finalOffset(this.position));
  }

  /** Where a position has come to lie in what {@link finish} gave. */
  finalOffset(position: number): number {
    return position < COLD_START ? position : position - COLD_START + this.hotEnd;
  }

  /** The 32-bit distance to `label` from the end of an instruction that has `trailing` more bytes. */
  protected distanceTo(label: Label, trailing: number): void {
    this.patches.push(this.position, this.position + 4 + trailing);
    this.patchLabels.push(label);
    this.position += 4;
  }
}
