import type { Builder } from '../../definition/builder.js';
import { condition } from '../../definition/conditions.js';
import { type Instruction, instruction, type Semantics } from '../../definition/instruction.js';
import type { I32, I64 } from '../../ir/value.js';
import { RSb, RSYb } from './formats.js';

type Half = 'low' | 'high';

const BYTES = [0, 1, 2, 3];
const LEFT_BYTE = 0xff << 24;

const selects = (mask: I32, byte: number): I32 => mask.and(8 >> byte);
/** How many bits of storage come before those that go with this byte of the register. */
const bitsBefore = (mask: I32, byte: number): I32 =>
  mask
    .shrU(4 - byte)
    .unary('popcnt')
    .shl(3);
const union = (parts: readonly I32[]): I32 => parts.reduce((all, part) => all.or(part));

/** The bytes that the mask selects, side by side on the left. */
function gather(word: I32, mask: I32): I32 {
  return union(
    BYTES.map((byte) =>
      selects(mask, byte).select(
        word
          .shl(byte * 8)
          .and(LEFT_BYTE)
          .shrU(bitsBefore(mask, byte)),
        0,
      ),
    ),
  );
}

/** The inverse of {@link gather}; the other bytes are those of `word`. */
function scatter(bytes: I32, mask: I32, word: I32): I32 {
  if (mask.constant === 15) return bytes;
  const selected = union(BYTES.map((byte) => selects(mask, byte).select(LEFT_BYTE >>> (byte * 8), 0)));
  const spread = BYTES.map((byte) =>
    selects(mask, byte).select(
      bytes
        .shl(bitsBefore(mask, byte))
        .and(LEFT_BYTE)
        .shrU(byte * 8),
      0,
    ),
  );
  return union([word.and(selected.not()), ...spread]);
}

/** A byte of storage for each bit of the mask, on the left. A mask of zero still reaches one byte. */
function fetch(build: Builder, address: I64, mask: I32): I32 {
  const count = mask.unary('popcnt');
  const span = build.reach(address, count.select(count, 1), 'read');
  if (count.constant === 4) return span.load('i32');
  if (count.constant === 2) return span.load('u16').shl(16);
  return union(
    BYTES.map((byte) => {
      const wanted = count.gt(byte);
      return wanted.select(span.load('u8', wanted.select(byte, 0)).shl(24 - byte * 8), 0);
    }),
  );
}

const insert =
  (half: Half): Semantics<typeof RSb> =>
  (build, { r1, m3, a2 }) => {
    const bytes = fetch(build, a2, m3);
    r1[half].set(scatter(bytes, m3, r1[half].get()));
    build.setCondition(condition.signed(bytes, 0));
  };

const compare =
  (half: Half): Semantics<typeof RSb> =>
  (build, { r1, m3, a2 }) =>
    build.setCondition(condition.unsigned(gather(r1[half].get(), m3), fetch(build, a2, m3)));

const store =
  (half: Half): Semantics<typeof RSb> =>
  (build, { r1, m3, a2 }) =>
    build.when(m3, () => {
      const count = m3.unary('popcnt');
      const span = build.reach(a2, count, 'write');
      const bytes = gather(r1[half].get(), m3);
      build.repeat(count, (index) => span.store('u8', bytes.rotl(index.add(1).shl(3)), index));
    });

/** INSERT, COMPARE LOGICAL and STORE CHARACTERS UNDER MASK. */
export function underMaskInstructions(): Instruction[] {
  return [
    instruction('ICM', 0xbf, RSb, insert('low')),
    instruction('ICMY', 0xeb81, RSYb, insert('low')),
    instruction('ICMH', 0xeb80, RSYb, insert('high')),
    instruction('CLM', 0xbd, RSb, compare('low')),
    instruction('CLMY', 0xeb21, RSYb, compare('low')),
    instruction('CLMH', 0xeb20, RSYb, compare('high')),
    instruction('STCM', 0xbe, RSb, store('low')),
    instruction('STCMY', 0xeb2d, RSYb, store('low')),
    instruction('STCMH', 0xeb2c, RSYb, store('high')),
  ];
}
