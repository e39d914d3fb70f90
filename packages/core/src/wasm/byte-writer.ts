/** A growing buffer that writes WebAssembly's number encodings. */
export class ByteWriter {
  private buffer: Uint8Array<ArrayBuffer>;
  length = 0;

  constructor(capacity = 256) {
    this.buffer = new Uint8Array(capacity);
  }

  byte(value: number): this {
    if (this.length === this.buffer.length) this.grow(1);
    this.buffer[this.length++] = value;
    return this;
  }

  bytes(values: ArrayLike<number>): this {
    if (this.length + values.length > this.buffer.length) this.grow(values.length);
    this.buffer.set(values, this.length);
    this.length += values.length;
    return this;
  }

  /** For a few bytes this is quicker than making a view of them. */
  range(values: Uint8Array, start: number, end: number): this {
    if (this.length + end - start > this.buffer.length) this.grow(end - start);
    const { buffer } = this;
    let { length } = this;
    for (let index = start; index < end; index++) buffer[length++] = values[index];
    this.length = length;
    return this;
  }

  /** A 32-bit unsigned LEB128. */
  unsigned(value: number): this {
    let rest = value >>> 0;
    for (; rest >= 0x80; rest >>>= 7) this.byte((rest & 0x7f) | 0x80);
    return this.byte(rest);
  }

  /** A signed LEB128 of the 64-bit number with these halves. */
  signed(low: number, high: number = low >> 31): this {
    for (let restLow = low | 0, restHigh = high | 0; ; ) {
      const group = restLow & 0x7f;
      restLow = (restLow >>> 7) | (restHigh << 25);
      restHigh >>= 7;
      const sign = group & 0x40 ? -1 : 0;
      if (restLow === sign && restHigh === sign) return this.byte(group);
      this.byte(group | 0x80);
    }
  }

  /** Bytes after their count. */
  sized(values: ArrayLike<number>): this {
    return this.unsigned(values.length).bytes(values);
  }

  name(text: string): this {
    return this.sized(new TextEncoder().encode(text));
  }

  /** Items after their count. */
  vector<Item>(items: readonly Item[], write: (item: Item, index: number) => void): this {
    this.unsigned(items.length);
    items.forEach(write);
    return this;
  }

  finish(): Uint8Array<ArrayBuffer> {
    return this.buffer.subarray(0, this.length);
  }

  private grow(extra: number): void {
    const larger = new Uint8Array(Math.max(this.buffer.length * 4, this.length + extra));
    larger.set(this.buffer);
    this.buffer = larger;
  }
}
