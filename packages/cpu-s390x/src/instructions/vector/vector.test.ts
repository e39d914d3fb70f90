import { describe, expect, it } from 'vitest';
import { CROSS_GCC, describeWith } from '../../../../../test/support/index.js';
import { ALL_ENGINES, bareCpu, DATA, DATA_SIZE } from '../../../test/support/bare-cpu.js';
import { Interruption } from '../../program-interruption.js';

const END = DATA + DATA_SIZE;
const text = (characters) => BigInt(`0x${Buffer.from(characters.padEnd(16, '\0')).toString('hex')}`);
const index = (byte) => BigInt(byte) << 64n;
const [ONE, THREE] = [0x3ff0_0000_0000_0000n, 0x4008_0000_0000_0000n];
const pair = (left, right) => (left << 64n) | right;

describeWith([CROSS_GCC], 'vector instructions', () => {
  describe.each(ALL_ENGINES)('in the %s', (_, engine) => {
    /** `vectors` go to v2 and on. */
    function start(vectors = [], cpu = 'z15') {
      const bare = bareCpu({ ...engine, cpu });
      for (const [position, vector] of vectors.entries()) bare.registers.setVr(2 + position, vector);
      return bare;
    }

    it.each([
      ['vfenezbs %v1,%v2,%v3', [text('mainframe'), text('mainline')], index(4), 1],
      ['vfeezbs %v1,%v2,%v3', [text('abc'), text('xxxxxxxxxxxxxxxx')], index(3), 0],
      ['vfaezbs %v1,%v2,%v3', [text('key=value'), text(':=::::::::::::::')], index(3), 2],
      ['vstrszb %v1,%v2,%v3,%v4', [text('a needle, a need'), text('needle'), index(16)], index(2), 2],
      ['vstrszb %v1,%v2,%v3,%v4', [text('hay, and a needl'), text('needle'), index(16)], index(11), 3],
    ])('%s finds its place in a string', (code, vectors, found, cc) => {
      const { run, registers } = start(vectors);
      run(code);
      expect([registers.vr(1), registers.cc]).toEqual([found, cc]);
    });

    it.each([
      ['vaq %v1,%v2,%v3', [2n ** 64n - 1n, 1n], 2n ** 64n],
      // The square of a polynomial over GF(2) spreads its bits.
      ['vgfmg %v1,%v2,%v2', [2n ** 64n - 1n], 0x5555_5555_5555_5555_5555_5555_5555_5555n],
      ['vcksm %v1,%v2,%v3', [0xffff_ffff_0000_0001_0000_0002_0000_0003n, index(4)], index(10)],
      ['vfddb %v1,%v2,%v3', [pair(ONE, THREE), pair(THREE, THREE)], pair(0x3fd5_5555_5555_5555n, ONE)],
    ])('%s computes its result', (code, vectors, result) => {
      const { run, registers } = start(vectors);
      run(code);
      expect(registers.vr(1)).toBe(result);
    });

    it('reaches the last bytes before an unmapped page, and no further', () => {
      const { run, registers, memory } = start([text('XYZ')]);
      memory.write(END - 4, Buffer.from('abcd'));
      registers.setGpr(1, END - 3);
      const code =
        'vlbb %v3,0(%r1),6; lcbb %r3,0(%r1),6; lhi %r2,1; vstl %v2,%r2,0(%r1); lhi %r2,2; vll %v4,%r2,0(%r1)';
      expect(run(code).kind).toBe('syscall');
      expect([registers.vr(3), registers.gprLow(3), registers.vr(4)]).toEqual([text('bcd'), 3, text('XYd')]);
      expect(run('lhi %r2,3; vstl %v3,%r2,0(%r1)').kind).toBe('memory-fault');
      expect(Buffer.from(memory.read(END - 4, 4)).toString()).toBe('aXYd');
    });

    it('suppresses an instruction whose second element traps, and names that element', () => {
      const { run, registers } = start([pair(ONE, ONE), pair(THREE, 0n)]);
      registers.fpc = 0x4000_0000;
      expect(run('vfddb %v1,%v2,%v3')).toMatchObject({ kind: 'exception', code: Interruption.vectorProcessing });
      expect([registers.vr(1), registers.fpc]).toEqual([0n, 0x4000_1200]);
    });

    it.each([
      ['z13', 'vfasb %v1,%v2,%v3', Interruption.specification],
      ['z13', 'vfkedb %v1,%v2,%v3', Interruption.specification],
      ['z13', 'vpopctf %v1,%v2', Interruption.specification],
      ['z14', 'vcefb %v1,%v2,0,0', Interruption.specification],
      ['z13', 'vnn %v1,%v2,%v3', Interruption.operation],
      ['z15,vx=off', 'vlr %v1,%v2', Interruption.operation],
    ])('a %s refuses %s, which a z15 runs', (cpu, code, interruption) => {
      expect(start([], cpu).run(code)).toMatchObject({ kind: 'exception', code: interruption });
      expect(start().run(code).kind).toBe('syscall');
    });
  });
});
