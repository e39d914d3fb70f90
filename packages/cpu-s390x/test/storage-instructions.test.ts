import { describe, expect, it } from 'vitest';
import { describeWith } from '../../../test/support/index.js';
import { ALL_ENGINES, bareCpu, DATA, DATA_SIZE } from './support/bare-cpu.js';

// These are the cases that qemu lacks or gets wrong, and those that are too long for the differential tester.

const [FIRST, SECOND, TABLE] = [DATA, DATA + 0x2000, DATA + 0x3000];
const text = (letters: string) => Buffer.from(letters, 'latin1');

describeWith(['s390x-linux-gnu-as'], 'storage instructions', () => {
  describe.each(ALL_ENGINES)('in the %s', (_name, options) => {
    /** Registers 2 and 3 describe the first operand, and 4 and 5 the second. */
    function withOperands(first: Uint8Array, second: Uint8Array, others: Record<number, number> = {}) {
      const cpu = bareCpu(options);
      cpu.memory.write(FIRST, first);
      cpu.memory.write(SECOND, second);
      const values = { 2: FIRST, 3: first.length, 4: SECOND, 5: second.length, ...others };
      for (const [number, value] of Object.entries(values)) cpu.registers.setGpr(Number(number), value);
      const gprs = (...numbers: number[]) => numbers.map((number) => cpu.registers.gprSigned(number));
      return { ...cpu, gprs };
    }

    it.each([
      ['finds a run at the same offset', 'abXYZc', 'baXYZd', 0, 2, 2],
      ['passes over a run that is too short', 'XYaXYZ', 'XYbXYZ', 0, 3, 3],
      ['ends in a run that is too short', 'abcXY', 'cabXY', 1, 3, 3],
      ['ends in unequal bytes', 'XYa', 'XYb', 2, 3, 3],
      ['pads the shorter operand', 'ab', 'baa...', 0, 2, 3],
      ['has nothing to compare', '', '', 2, 0, 0],
    ])('CUSE %s', (_title, first, second, code, firstOffset, secondOffset) => {
      const { run, registers, gprs } = withOperands(text(first), text(second), { 0: 3, 1: text('.')[0] });
      run('cuse %r2,%r4');
      expect(registers.cc).toBe(code);
      expect(gprs(2, 3, 4, 5)).toEqual([
        FIRST + firstOffset,
        first.length - firstOffset,
        SECOND + secondOffset,
        second.length - secondOffset,
      ]);
    });

    it.each([
      ['trte %r2,%r4,0', 'a,b,', 0, [1, 1, 3, 0x12]],
      ['trte %r2,%r4,0', 'abcd', 0, [0, 4, 0, 0]],
      ['trtre %r2,%r4,0', 'a,b,cd', 5, [1, 3, 4, 0x12]],
      ['trte %r2,%r4,4', 'ab\x16c', 0, [1, 2, 2, 0x1234]],
      ['trte %r2,%r4,10', '\xff,\0,', 0, [1, 2, 2, 0x12]],
    ])('%s on %j stops at the first function code', (code, field, start, expected) => {
      const { run, registers, memory, gprs } = withOperands(text(field), text(''), { 1: TABLE, 2: FIRST + start });
      memory.writeU16(TABLE + text(',')[0], 0x1234);
      run(code);
      expect([registers.cc, gprs(2)[0] - FIRST, ...gprs(3, 4)]).toEqual(expected);
    });

    it('TROT compares both bytes of the test character', () => {
      const { run, registers, memory, gprs } = withOperands(text('..'), text('\0\x01'), { 0: 0x1234, 1: TABLE });
      memory.writeU32(TABLE, 0x0034_1234);
      run('trot %r2,%r4');
      expect([registers.cc, memory.readU16(FIRST), ...gprs(2, 3, 4)]).toEqual([1, 0x34, FIRST + 2, 1, SECOND + 1]);
    });

    it('TROO does nothing to an empty operand', () => {
      const { run, registers, gprs } = withOperands(text(''), text(''));
      run('troo %r2,%r4');
      expect([registers.cc, ...gprs(2, 3, 4)]).toEqual([0, FIRST, 0, SECOND]);
    });

    it('CU12 converts well-formed text as JavaScript does', () => {
      const sample = 'a\u07ff\u0800\u0fff\ud7ff\ue000\u{10000}\u{10ffff}';
      const expected = Buffer.from(sample, 'utf16le').swap16();
      const { run, registers, memory } = withOperands(new Uint8Array(expected.length), Buffer.from(sample));
      run('cu12 %r2,%r4,1');
      expect(registers.cc).toBe(0);
      expect(Buffer.from(memory.read(FIRST, expected.length))).toEqual(expected);
    });

    it.each([
      ['MVCL', 'oilh %r5,0x2e00; mvcl %r2,%r4'],
      ['MVCL as the target of EXECUTE', 'oilh %r5,0x2e00; j 1f; 0: mvcl %r2,%r4; 1: exrl 0,0b'],
      ['MVCLE', '0: mvcle %r2,%r4,0x2e; jo 0b'],
    ])('%s moves and pads several pages', (_title, code) => {
      const source = text('0123456789'.repeat(500));
      const { run, registers, memory, gprs } = withOperands(new Uint8Array(8000), source);
      run(code);
      expect(Buffer.from(memory.read(FIRST, 8001)).toString()).toBe(`${source}${'.'.repeat(3000)}\0`);
      expect([registers.cc, ...gprs(2, 3, 4)]).toEqual([2, FIRST + 8000, 0, SECOND + 5000]);
    });

    it('CLC does not touch the page after the first difference', () => {
      const { run, registers } = withOperands(text('b'), text(''), { 4: DATA + DATA_SIZE - 1 });
      expect(run('clc 0(200,%r2),0(%r4)').kind).toBe('syscall');
      expect(registers.cc).toBe(2);
    });

    it('a long move that faults leaves the registers where it can go on', () => {
      const { run, gprs } = withOperands(text(''), text(''), { 3: 0xff_ffff });
      expect(run('mvcl %r2,%r4').kind).toBe('memory-fault');
      expect(gprs(2, 3)).toEqual([DATA + DATA_SIZE, 0xff_ffff - DATA_SIZE]);
    });
  });
});
