import fc from 'fast-check';
import { expect, it } from 'vitest';
import { ByteWriter, encodeModule } from './index.js';

const [NO_LOCALS, I64_CONSTANT, END] = [0, 0x42, 0x0b];

it('writes 64-bit constants that WebAssembly reads back', () => {
  const memory = new WebAssembly.Memory({ initial: 0 });
  const property = fc.property(fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n), (value) => {
    const [low, high] = [Number(BigInt.asIntN(32, value)), Number(value >> 32n)];
    const body = new ByteWriter().bytes([NO_LOCALS, I64_CONSTANT]).signed(low, high).byte(END).finish();
    const bytes = encodeModule({ functions: [{ name: 'constant', signature: { params: [], result: 'i64' }, body }] });
    const { exports } = new WebAssembly.Instance(new WebAssembly.Module(bytes), { env: { memory } });
    expect(exports.constant()).toBe(value);
  });
  fc.assert(property, { seed: 390, numRuns: 200 });
});
