export const WIDTHS = { i8: 8, i16: 16, i32: 32, i64: 64, f32: 32, f64: 64 };

const view = new DataView(new ArrayBuffer(8));

export function bitsOfFloat(type, value) {
  if (type === 'f32') view.setFloat32(0, value);
  else view.setFloat64(0, value);
  return type === 'f32' ? BigInt(view.getUint32(0)) : view.getBigUint64(0);
}

export function floatOfBits(type, bits) {
  view.setBigUint64(0, bits);
  return type === 'f32' ? view.getFloat32(4) : view.getFloat64(0);
}

export function lanesOf(vector, width) {
  return Array.from({ length: 128 / width }, (_, lane) => BigInt.asUintN(width, vector >> BigInt(lane * width)));
}

const FLOAT_EDGES = [0, 0.5, 1, 1.5, 2.5, 2 ** -149, 2 ** -1074, 3.4028234663852886e38, Number.MAX_VALUE, 1 / 0, 0 / 0];
/** Where an integer type, or a float's precision, ends. */
const LIMITS = [23, 24, 31, 32, 52, 53, 63, 64];

function drawScalar(random, type) {
  const width = WIDTHS[type];
  if (random.chance(0.2)) return random.bits(width);
  const nudge = BigInt(random.pick([0, 0, 1, -1]));
  if (type.startsWith('f')) {
    const size = random.chance(0.5) ? random.pick(FLOAT_EDGES) : 2 ** random.pick(LIMITS);
    return BigInt.asUintN(width, (bitsOfFloat(type, size) + nudge) ^ (BigInt(random.below(2)) << BigInt(width - 1)));
  }
  const power = () => 1n << BigInt(random.below(width));
  // Two bits make ties for rounding to a float.
  const near = random.pick([
    0n,
    1n << BigInt(width - 1),
    power(),
    -power(),
    power() | power(),
    BigInt(random.below(66)),
  ]);
  return BigInt.asUintN(width, near + nudge);
}

function drawValue(random, input) {
  const [type, count = 1] = input.split('x');
  const isUniform = random.chance(0.2);
  let [lane, bits] = [drawScalar(random, type), 0n];
  for (let index = 0; index < count; index++) {
    bits = (bits << BigInt(WIDTHS[type])) | lane;
    if (!isUniform) lane = drawScalar(random, type);
  }
  return bits;
}

/** The bits of a value for each type or vector shape, mostly at an edge, and at times the same as the first. */
export function drawBits(random, inputs) {
  const first = drawValue(random, inputs[0]);
  return inputs.map((input, index) =>
    index === 0 || (input === inputs[0] && random.chance(0.1)) ? first : drawValue(random, input),
  );
}
