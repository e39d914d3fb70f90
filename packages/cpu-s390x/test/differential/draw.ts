import type { Instruction } from '../../src/definition/instruction.js';
import type { Operand } from '../../src/definition/operands.js';
import { BACKGROUND, CODE, CODE_SIZE, drawAddress } from './arena.js';
import { Encoding } from './encoding.js';
import type { Case, Hint } from './hints/hint.js';
import type { Random } from './random.js';
import { Layout, State } from './state.js';
import { binaryFloats, characters, drawFpc, integer, integers, RelatedValues, type Style } from './values.js';

/** An entry leaves this much room before it, for hints to put code in. */
export const FIRST_ENTRY = CODE + 256;

/** Where a branch may go: anywhere but into the instruction, and now and then where it cannot. */
function drawLanding(random: Random, entry: number): number {
  if (random.chance(0.03)) return random.pick([CODE - 2, CODE + CODE_SIZE, entry + 17]);
  const landing = random.chance(0.5) ? entry + 2 * random.between(-30, 30) : FIRST_ENTRY + 2 * random.below(3900);
  return landing >= entry && landing < entry + 10 ? entry - 2 : landing;
}

function drawTarget({ flow }: Instruction, hints: readonly Hint[], entry: number, random: Random): number {
  const hinted = hints.findLast(({ target }) => target)?.target;
  return hinted?.(random) ?? (flow === 'branch' ? drawLanding(random, entry) : drawAddress(random));
}

/** Fields at random. Registers often coincide, and are often 0. Relative operands are left alone. */
export function drawFields(row: Instruction, random: Random): Encoding {
  const encoding = new Encoding(row);
  const used: number[] = [];
  const register = (count: number): number => {
    const isReused = used.length > 0 && random.chance(0.2);
    used.push(isReused ? random.pick(used) % count : random.chance(0.04) ? 0 : random.below(count));
    return used[used.length - 1];
  };
  const validly = (forbidden: number): number => register(16) & ~(random.chance(0.9) ? forbidden : 0);
  let previous: string | undefined;
  const drawAddressFields = (name: string, { kind, fields }: Operand): void => {
    const base = kind === 'address-bits' && random.chance(0.5) ? 0 : register(16) || register(16);
    encoding.set(name, base, 'base').set(name, random.chance(0.6) ? 0 : register(16), 'index');
    encoding.set(name, random.chance(0.6) ? random.small(300) : Number(integer(random, 32)), 'displacement');
    if (fields.length) encoding.set(name, random.small(2 ** fields.length.width + 8), 'length');
    if (fields.value) encoding.set(name, register(32));
    if (previous && random.chance(0.25)) {
      const distance = random.pick([0, -1, random.between(-40, 40)]);
      encoding.set(name, encoding.get(previous, 'base'), 'base');
      encoding.set(name, Math.max(0, encoding.get(previous, 'displacement') + distance), 'displacement');
    }
    previous = name;
  };
  for (const [name, operand] of encoding.operands) {
    const { kind, fields } = operand;
    const width = fields.value?.width ?? 0;
    if (fields.base) drawAddressFields(name, operand);
    else if (kind === 'mask') encoding.set(name, random.below(random.pick([4, 16, 16])));
    else if (kind === 'immediate')
      encoding.set(
        name,
        random.chance(0.2) ? random.word() : Number(integer(random, width > 16 ? 32 : width > 8 ? 16 : 8)),
      );
    else if (kind === 'gpr-pair' || kind === 'fpr-pair') encoding.set(name, validly(kind === 'gpr-pair' ? 1 : 2));
    else if (kind !== 'relative') encoding.set(name, register(kind === 'vr' ? 32 : 16));
  }
  return encoding;
}

export function drawEncoding(
  row: Instruction,
  hints: readonly Hint[],
  entry: number,
  code: Buffer,
  random: Random,
): Encoding {
  const encoding = drawFields(row, random);
  for (const [name, { kind }] of encoding.operands) {
    if (kind !== 'relative') continue;
    const target = drawTarget(row, hints, entry, random);
    // One that is out of reach would wrap around to anywhere.
    encoding.set(name, Math.abs(target - entry) < 2 ** 16 ? Math.floor((target - entry) / 2) : -(2 ** 14));
  }
  for (const hint of hints) hint.encode?.(encoding, random, code);
  return encoding;
}

/** Registers that hold noise, and any condition code and rounding mode. */
export function drawBackground(random: Random): State {
  const start = random.below(BACKGROUND.length - Layout.registersSize);
  const state = new State(Buffer.from(BACKGROUND.subarray(start, start + Layout.registersSize)));
  state.setFpc(drawFpc(random));
  state.setProgramStatus(random.below(4), random.chance(0.03) ? random.below(16) : 0);
  return state;
}

const DEFAULT_STYLES = {
  vr: [...integers(8, 16, 32, 64, 128), ...characters(8, 16, 32), ...binaryFloats(32, 64)],
  'fpr-pair': binaryFloats(128, 128, 128, 64, 32),
  fpr: binaryFloats(32, 64),
};

function drawStyle(encoding: Encoding, hints: readonly Hint[], random: Random): Style | undefined {
  const hinted = hints.findLast(({ styles }) => styles)?.styles;
  if (hinted) return random.pick(typeof hinted === 'function' ? hinted(encoding) : hinted);
  const kinds = encoding.operands.map(([, { kind }]) => kind as string);
  const styles = Object.entries(DEFAULT_STYLES).find(([kind]) => kinds.includes(kind))?.[1];
  return styles && random.pick(styles);
}

/** Fills the registers that the operands name. */
function fillRegisters(
  { encoding, state }: Case,
  numbers: RelatedValues,
  style: Style | undefined,
  random: Random,
): () => bigint {
  const { draw, width } = style ?? DEFAULT_STYLES.fpr[1];
  const elements = new RelatedValues(random, draw);
  let last: bigint | undefined;
  const nextVector = (): bigint => {
    const isAlike = last !== undefined && width < 128 && random.chance(0.15);
    last = isAlike ? (last as bigint) ^ (random.bits(1) << BigInt(random.below(128))) : elements.vector(width);
    return last;
  };
  const fillGpr = (number: number): void =>
    state.setGpr(number, random.chance(0.7) ? numbers.next(64) : (random.bits(32) << 32n) | numbers.next(32));
  for (const [name, { kind, fields }] of encoding.operands) {
    const number = encoding.get(name);
    if (kind === 'gpr' || kind === 'gpr-pair') for (const each of [number ^ 1, number]) fillGpr(each);
    else if (kind === 'address-bits') fillGpr(encoding.get(name, 'base'));
    else if (kind === 'fpr' || kind === 'vr') state.setVr(number, nextVector());
    else if (kind === 'storage' && fields.value)
      state.setVr(number, new RelatedValues(random, (r) => BigInt(r.small(200))).vector(random.pick([32, 64])));
    else if (kind === 'fpr-pair') {
      const bits = nextVector();
      state.setFpr(number, bits >> 64n);
      state.setFpr(number ^ 2, bits);
    }
  }
  return nextVector;
}

function registerOrZero(state: State, number: number): bigint {
  return number === 0 ? 0n : state.gpr(number);
}

function addressOf(encoding: Encoding, state: State, entry: number, name: string): number {
  if (encoding.row.format[name].kind === 'relative') return entry + 2 * encoding.get(name);
  const [base, index] = [encoding.get(name, 'base'), encoding.get(name, 'index')];
  const sum = registerOrZero(state, base) + registerOrZero(state, index) + BigInt(encoding.get(name, 'displacement'));
  return Number(BigInt.asUintN(encoding.row.format[name].kind === 'storage' ? 64 : 32, sum));
}

/** Sets a register of the operand that no earlier one relies on, so that it points at `target`. */
function aim({ encoding, state }: Case, name: string, target: number, settled: Set<number>): void {
  const parts = [encoding.get(name, 'base'), encoding.get(name, 'index')];
  const free = parts.findIndex((number) => !settled.has(number));
  if (free >= 0) {
    const [number, other] = [parts[free], parts[1 - free]];
    const sum = BigInt(target - encoding.get(name, 'displacement'));
    state.setGpr(number, number === other ? sum / 2n : sum - registerOrZero(state, other));
  }
  for (const number of parts) settled.add(number);
}

export function drawCase(encoding: Encoding, hints: readonly Hint[], entry: number, random: Random): Case {
  const { row, operands } = encoding;
  const state = drawBackground(random);
  const drawn: Case = { encoding, state, entry, addressOf: (name) => addressOf(encoding, state, entry, name) };
  const numbers = new RelatedValues(random, integer);
  for (const [name, { kind }] of operands) if (kind === 'immediate') numbers.remember(BigInt(encoding.get(name)));
  const style = drawStyle(encoding, hints, random);
  const nextVector = fillRegisters(drawn, numbers, style, random);

  const settled = new Set([0]);
  const addressed = operands.filter(([, { kind }]) => kind === 'storage' || kind === 'relative');
  let previous: number | undefined;
  for (const [name, { kind }] of addressed) {
    const near =
      previous !== undefined && random.chance(0.35) ? previous + random.pick([-1, 1]) * random.small(280) : 0;
    if (kind === 'storage') aim(drawn, name, near || drawTarget(row, hints, entry, random), settled);
    previous = drawn.addressOf(name);
    const size = style ? 16 : random.pick([1, 2, 4, 4, 8, 8, 16]);
    state.storeNumber(
      previous,
      size,
      style ? nextVector() : numbers.next(Math.min(size, 8) * 8) * (size > 8 ? 2n ** 64n + 1n : 1n),
    );
  }
  if (row.flow === 'branch' && addressed.length === 0) {
    state.setGpr(encoding.get(operands[operands.length - 1][0]), drawTarget(row, hints, entry, random));
  }
  for (const hint of hints) hint.prepare?.(drawn, random);
  return drawn;
}
