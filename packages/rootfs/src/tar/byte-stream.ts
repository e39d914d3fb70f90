import type { Chunks } from '../compression/index.js';

export class ByteStream {
  position = 0;
  private rest: Uint8Array = new Uint8Array(0);

  constructor(
    private readonly chunks: Chunks,
    /** Makes the error for bytes that are missing or make no sense. */
    readonly damaged: () => Error,
  ) {}

  /** @returns Whether there were that many. */
  async passUpTo(length: number, take?: (bytes: Uint8Array) => void): Promise<boolean> {
    for (const end = this.position + length; this.position < end; ) {
      if (this.rest.length === 0) {
        const { done, value } = await this.chunks.next();
        if (done) return false;
        this.rest = value;
      }
      const part = this.rest.subarray(0, end - this.position);
      this.rest = this.rest.subarray(part.length);
      this.position += part.length;
      take?.(part);
    }
    return true;
  }

  async pass(length: number, take?: (bytes: Uint8Array) => void): Promise<void> {
    if (!(await this.passUpTo(length, take))) throw this.damaged();
  }

  async readUpTo(length: number): Promise<Uint8Array> {
    const [bytes, start] = [new Uint8Array(length), this.position];
    await this.passUpTo(length, (part) => bytes.set(part, this.position - part.length - start));
    return bytes.subarray(0, this.position - start);
  }

  async read(length: number): Promise<Uint8Array> {
    const bytes = await this.readUpTo(length);
    if (bytes.length < length) throw this.damaged();
    return bytes;
  }
}
