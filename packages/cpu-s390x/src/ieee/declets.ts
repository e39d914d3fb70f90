// Densely packed decimal: three digits in ten bits.

/** A digit is small, with three bits of its own, or 8 or 9, with one. Bits 1 to 3, then 5 and 6, say which are which. */
function decodeDeclet(declet: number): number {
  const [left, middle, right] = [(declet >> 7) & 6, (declet >> 4) & 6, declet & 6];
  const large = 8;
  const layouts = [
    [left, middle, large],
    [left, large, middle],
    [large, middle, left],
    [large, large, left],
    [large, left, large],
    [left, large, large],
    [large, large, large],
  ];
  const [hundreds, tens, units] =
    declet & 8 ? layouts[right === 6 ? 3 + middle / 2 : right / 2] : [left, middle, right];
  return (hundreds + ((declet >> 7) & 1)) * 100 + (tens + ((declet >> 4) & 1)) * 10 + units + (declet & 1);
}

interface Tables {
  readonly values: readonly bigint[];
  readonly declets: readonly bigint[];
}

let tables: Tables | undefined;

function makeTables(): Tables {
  const values = Array.from({ length: 1024 }, (_, declet) => decodeDeclet(declet));
  // Where several declets have one value, the lowest is the canonical one.
  return {
    values: values.map(BigInt),
    declets: Array.from({ length: 1000 }, (_, value) => BigInt(values.indexOf(value))),
  };
}

export function fromDeclets(bits: bigint): bigint {
  tables ??= makeTables();
  return bits === 0n ? 0n : fromDeclets(bits >> 10n) * 1000n + tables.values[Number(bits & 1023n)];
}

export function toDeclets(value: bigint): bigint {
  tables ??= makeTables();
  return value === 0n ? 0n : (toDeclets(value / 1000n) << 10n) | tables.declets[Number(value % 1000n)];
}
