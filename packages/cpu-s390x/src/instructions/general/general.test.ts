import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { describeWith } from '../../../../../test/support/index.js';
import { ALL_ENGINES, assemble, bareCpu, CODE, DATA } from '../../../test/support/bare-cpu.js';
import type { CpuOptions } from '../../plugin.js';
import { Interruption } from '../../program-interruption.js';

/** Registers by number, the condition code, and doublewords from DATA on, where register 15 points. */
interface State {
  readonly [register: number]: bigint | number;
  readonly cc?: number;
  readonly data?: readonly (bigint | number)[];
}

const ONES = 2n ** 64n - 1n;
const SIGN = 2n ** 63n;
const unsigned = (value: bigint | number) => BigInt.asUintN(64, BigInt(value));

function started(options: CpuOptions, { cc = 0, data = [], ...general }: State = {}) {
  const machine = bareCpu(options);
  for (const [number, value] of Object.entries({ 15: DATA, ...general }))
    machine.registers.setGpr(Number(number), value);
  for (const [index, value] of data.entries()) machine.memory.writeU64(DATA + index * 8, value);
  machine.registers.cc = cc;
  return machine;
}

const EXAMPLES: [code: string, before: State, after: State][] = [
  ['ar %r1,%r2', { 1: 0x5_7fff_ffffn, 2: 1 }, { 1: 0x5_8000_0000n, cc: 3 }],
  ['sgrk %r1,%r2,%r3', { 2: 5, 3: 7 }, { 1: -2, cc: 1 }],
  ['algr %r1,%r3; alcgr %r0,%r2', { 0: ONES, 1: ONES, 3: 1 }, { 0: 0, 1: 0, cc: 2 }],
  ['slgr %r1,%r3; slbgr %r0,%r2', { 3: 1 }, { 0: ONES, 1: ONES, cc: 1 }],
  ['lpgr %r1,%r2', { 2: SIGN }, { 1: SIGN, cc: 3 }],
  ['agsi 0(%r15),-3', { data: [2] }, { data: [-1], cc: 1 }],
  ['msrkc %r1,%r2,%r3', { 2: 0x10000, 3: 0x8000 }, { 1: 0x8000_0000, cc: 3 }],
  ['dsgfr %r2,%r4', { 3: -7, 4: 2 }, { 2: -1, 3: -3 }],
  ['sll %r1,32', { 1: ONES }, { 1: 0xffff_ffff_0000_0000n }],
  ['sla %r1,31', { 1: 0xffff_ffff }, { 1: 0x8000_0000, cc: 1 }],
  ['slda %r2,33', { 3: 0x4000_0001 }, { 2: 2, 3: 0, cc: 3 }],
  [
    'risbg %r1,%r2,60,3,4',
    { 1: 0x1111_1111_1111_1111n, 2: 0xab00_0000_0000_0000n },
    { 1: 0xb111_1111_1111_111an, cc: 1 },
  ],
  ['rxsbg %r1,%r2,184,63,0', { 1: 0x1ff, 2: 0xff, cc: 3 }, { 1: 0x1ff, cc: 0 }],
  ['nihh %r1,0', { 1: ONES, cc: 3 }, { 1: 0xffff_ffff_ffffn, cc: 0 }],
  ['tmll %r1,0x8001', { 1: 0x8000 }, { cc: 2 }],
  ['flogr %r2,%r3', { 3: 0x90 }, { 2: 56, 3: 0x10, cc: 2 }],
  ['popcnt %r1,%r2; popcnt %r3,%r2,8', { 2: 0xff03_0001 }, { 1: 0x0802_0001, 3: 11, cc: 1 }],
  ['lrvg %r1,0(%r15)', { data: [0x0102_0304_0506_0708n] }, { 1: 0x0807_0605_0403_0201n }],
  ['icm %r1,5,0(%r15)', { 1: 0x1122_3344, data: [0xaabbn << 48n] }, { 1: 0x11aa_33bb, cc: 1 }],
  ['stcm %r1,10,0(%r15)', { 1: 0x1122_3344 }, { data: [0x1133n << 48n] }],
  ['lmg %r15,%r1,0(%r15)', { data: [7, 8, 9] }, { 15: 7, 0: 8, 1: 9 }],
  ['stmh %r1,%r2,0(%r15)', { 1: 0x1_0000_0002n, 2: 0x3_0000_0004n }, { data: [0x1_0000_0003n] }],
  ['lmd %r1,%r2,0(%r15),8(%r15)', { data: [0x1_0000_0002n, 0x3_0000_0004n] }, { 1: 0x1_0000_0003n, 2: 0x2_0000_0004n }],
  ['sar %a3,%r1; cpya %a4,%a3; ear %r2,%a4', { 1: 7 }, { 2: 7 }],
  ['stocgne %r1,0', {}, { cc: 0 }],
  ['selgrh %r1,%r2,%r3', { 2: 2, 3: 3, cc: 1 }, { 1: 3 }],
  ['csg %r1,%r2,0(%r15)', { 1: 4, 2: 6, data: [5] }, { 1: 5, data: [5], cc: 1 }],
  ['laag %r1,%r1,0(%r15)', { 1: 4, data: [5] }, { 1: 5, data: [9], cc: 2 }],
  ['epsw %r1,%r2', { cc: 2 }, { 1: 0x0705_2001, 2: 0x8000_0000 }],
  ['larl %r1,1f; oill %r1,1; bassm %r2,%r1; .short 0; 1:', {}, { 2: CODE + 13 }],
  ['ecag %r1,%r0,0x10', {}, { 1: 256 }],
  ['stfle 0(%r15)', { 0: 0x100, data: [0, 9] }, { 0: 0x102, cc: 3 }],
  [
    'csst 32(%r15),40(%r15),%r3',
    { 0: 0x301, 1: DATA, 3: 4, data: [5, 0, 6, 0, 4, 0] },
    { data: [5, 0, 6, 0, 5, 6], cc: 0 },
  ],
  ['plo %r2,0(%r15),%r4,8(%r15)', { 0: 10, 2: 1, 3: 7, 4: 2, 5: 8, data: [1, 2] }, { data: [7, 8], cc: 0 }],
  ['plo %r2,0(%r15),%r4,8(%r15)', { 0: 10, 2: 1, 3: 7, 4: 3, 5: 8, data: [1, 2] }, { 4: 2, data: [1, 2], cc: 2 }],
  ['plo %r0,0(%r15),%r0,0(%r15)', { 0: 5, data: [4, 4, 0, 9] }, { data: [9, 4, 0, 9], cc: 0 }],
  ['plo %r2,0(%r15),%r4,8(%r15)', { 0: 2, 2: 1, data: [1, 2] }, { 4: 2, cc: 0 }],
  [
    'plo %r2,0(%r15),%r0,0(%r15)',
    { 0: 18, 2: 1, 3: 4, data: [1, 0, 0, 0, 0, 0, 0, 5, 0, DATA + 8, 0, 6, 0, DATA + 16] },
    { data: [4, 5, 6], cc: 0 },
  ],
  ['ectg 0(%r15),8(%r15),%r15', { data: [5, 6] }, { 1: 6, 15: 5 }],
  ['plo %r0,0,%r0,0', { 0: 0x118 }, { cc: 3 }],
];

const EXCEPTIONS: [code: string, before: State, interruption: keyof typeof Interruption][] = [
  ['dsgr %r2,%r4', { 3: SIGN, 4: -1 }, 'fixedPointDivide'],
  ['dr %r2,%r4', { 2: 1, 4: 2 }, 'fixedPointDivide'],
  ['dlgr %r2,%r4', { 2: 5, 4: 5 }, 'fixedPointDivide'],
  ['spm %r2; ahi %r1,1', { 1: 0x7fff_ffff, 2: 0x0800_0000 }, 'fixedPointOverflow'],
  ['cs %r1,%r2,2(%r15)', {}, 'specification'],
  ['sam31', {}, 'specification'],
  ['bsm %r0,%r1', { 1: CODE }, 'specification'],
  ['cgite %r1,0', {}, 'data'],
  ['lpswe 0(%r15)', {}, 'privilegedOperation'],
  ['pr', {}, 'specialOperation'],
  ['adr %f0,%f2', {}, 'operation'],
];

const doubleword = fc.oneof(
  fc.bigInt(0n, ONES),
  fc.tuple(fc.bigInt(0n, 64n), fc.bigInt(-2n, 2n)).map(([power, near]) => unsigned((1n << power) + near)),
);

describeWith(['s390x-linux-gnu-as'], 'general instructions', () => {
  describe.each(ALL_ENGINES)('in the %s', (_name, options) => {
    it.each(EXAMPLES)('%s', (code, before, { cc, data = [], ...general }) => {
      const { registers, memory, run } = started(options, before);
      expect(run(code).kind).toBe('syscall');
      for (const [number, value] of Object.entries(general))
        expect(registers.gpr(Number(number))).toBe(unsigned(value));
      expect(data.map((_, index) => memory.readU64(DATA + index * 8))).toEqual(data.map(unsigned));
      if (cc !== undefined) expect(registers.cc).toBe(cc);
    });

    it.each(EXCEPTIONS)('%s interrupts', (code, before, interruption) => {
      expect(started(options, before).run(code)).toMatchObject({ kind: 'exception', code: Interruption[interruption] });
    });

    it('loads the zero before it traps, and says why in the FPC', () => {
      const { registers, run } = started(options, { 1: ONES });
      expect(run('lat %r1,0(%r15)')).toMatchObject({ code: Interruption.data });
      expect([registers.gpr(1), registers.fpc]).toEqual([0xffff_ffff_0000_0000n, 0xff00]);
    });

    it('stores the time of day, never twice the same', () => {
      const { memory, run } = started(options);
      run('stck 0(%r15); stck 8(%r15); stcke 16(%r15)');
      const [first, second, third] = [0, 8, 17].map((offset) => memory.readU64(DATA + offset));
      expect(first < second && second < third).toBe(true);
      expect(new Date(Date.UTC(1900, 0) + Number(first / 4_096_000n)).getTime() / Date.now()).toBeCloseTo(1, 6);
    });

    it('multiplies and divides 128 bits as BigInt does', () => {
      const { registers, load, run } = started(options);
      load(assemble('lgr %r5,%r3; lgr %r7,%r3; mlgr %r4,%r1; mgrk %r8,%r3,%r1; dlgr %r6,%r1'));
      const pair = (even: number) => (registers.gpr(even) << 64n) | registers.gpr(even + 1);
      const property = fc.property(doubleword, doubleword, doubleword, (seed, low, divisor) => {
        fc.pre(divisor !== 0n);
        const high = seed % divisor;
        for (const [number, value] of [
          [1, divisor],
          [3, low],
          [6, high],
        ] as const)
          registers.setGpr(number, value);
        registers.pc = CODE;
        run();
        const dividend = (high << 64n) | low;
        expect(pair(4)).toBe(low * divisor);
        expect(BigInt.asIntN(128, pair(8))).toBe(BigInt.asIntN(64, low) * BigInt.asIntN(64, divisor));
        expect([registers.gpr(6), registers.gpr(7)]).toEqual([dividend % divisor, dividend / divisor]);
      });
      fc.assert(property, { seed: 390, numRuns: 5000 });
    });
  });
});
