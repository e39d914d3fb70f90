/** A small, quick generator (SFC32). The same seed words give the same draws everywhere. */
export class Random {
  private readonly words = Int32Array.of(0x243f_6a88, 0x1319_8a2e, 0x0370_7344, 1);

  constructor(...seed: readonly (string | number)[]) {
    for (const character of `${seed.join(' ')}............`) {
      this.words[0] ^= character.charCodeAt(0);
      this.word();
    }
  }

  /** 32 bits, unsigned. */
  word(): number {
    const { words } = this;
    const result = words[0] + words[1] + words[3]++;
    words[0] = words[1] ^ (words[1] >>> 9);
    words[1] = words[2] + (words[2] << 3);
    words[2] = ((words[2] << 21) | (words[2] >>> 11)) + result;
    return result >>> 0;
  }

  below(limit: number): number {
    return Math.floor((this.word() / 2 ** 32) * limit);
  }

  /** Both ends are included. */
  between(least: number, most: number): number {
    return least + this.below(most - least + 1);
  }

  /** Below `limit`, with every magnitude about as likely. */
  small(limit: number): number {
    return this.below(Math.min(limit, 2 << this.below(Math.ceil(Math.log2(limit)))));
  }

  chance(probability: number): boolean {
    return this.word() < probability * 2 ** 32;
  }

  pick<Item>(items: readonly Item[]): Item {
    return items[this.below(items.length)];
  }

  bits(count: number): bigint {
    let value = BigInt(this.word());
    for (let done = 32; done < count; done += 32) value = (value << 32n) | BigInt(this.word());
    return BigInt.asUintN(count, value);
  }

  bytes(count: number): Uint8Array {
    const bytes = new Uint8Array(count);
    for (let index = 0; index < count; index++) bytes[index] = this.word();
    return bytes;
  }
}
