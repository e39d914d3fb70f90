import { Interruption } from '@emu390/cpu-s390x';
import { expect, it } from 'vitest';
import { CROSS_GCC, describeWith } from '../../../../test/support/index.js';
import { bareCpu, DATA } from '../support/bare-cpu.js';

// What neither qemu nor libgcc can vouch for, worked out from the architecture.

/** Registers as `r0` or `f0`, and the bytes at 0(%r8) and 0(%r9) as `first` and `second`, all in hexadecimal. */
type State = Record<string, string>;
type Example = [title: string, code: string, before: State, after: State];

const ADDRESSES: Record<string, number> = { first: DATA, second: DATA + 0x100 };
const trap = (code: number) => ({ exception: code.toString(16) });
const DATA_TRAP = trap(Interruption.data);

function check(_title: string, code: string, before: State, after: State) {
  const { registers, memory, run } = bareCpu({ engine: 'interpreter' });
  registers.setGpr(8, ADDRESSES.first);
  registers.setGpr(9, ADDRESSES.second);
  for (const [name, hex] of Object.entries(before)) {
    if (name in ADDRESSES) memory.write(ADDRESSES[name], Buffer.from(hex, 'hex'));
    else if (name === 'fpc' || name === 'programMask') registers[name] = Number(`0x${hex}`);
    else registers[name[0] === 'r' ? 'setGpr' : 'setFpr'](Number(name.slice(1)), BigInt(`0x${hex}`));
  }
  const exit = run(code);
  const read = (name: string, digits: number) => {
    if (name in ADDRESSES) return Buffer.from(memory.read(ADDRESSES[name], digits / 2)).toString('hex');
    if (name === 'exception') return exit.kind === 'exception' ? exit.code.toString(16) : 'none';
    const value =
      name === 'fpc' || name === 'cc'
        ? registers[name]
        : registers[name[0] === 'r' ? 'gpr' : 'fpr'](Number(name.slice(1)));
    return value.toString(16).padStart(digits, '0');
  };
  const expected = { exception: 'none', ...after };
  expect(Object.fromEntries(Object.entries(expected).map(([name, hex]) => [name, read(name, hex.length)]))).toEqual(
    expected,
  );
}

const [ONE, TWO, THREE] = ['3ff0000000000000', '4000000000000000', '4008000000000000'];

// biome-ignore format: a table
const BINARY: Example[] = [
  ['a trapped overflow is scaled by 2^-1536', 'mdbr %f0,%f1',
    { fpc: '20000000', f0: '7fe0000000000000', f1: TWO }, { ...DATA_TRAP, f0: '1ff0000000000000', fpc: '20002000' }],
  ['an exact underflow traps, scaled by 2^1536', 'ddbr %f0,%f1',
    { fpc: '10000000', f0: '0010000000000000', f1: TWO }, { ...DATA_TRAP, f0: '6000000000000000', fpc: '10001000' }],
  ['a trapped LOAD ROUNDED keeps the longer format, scaled by 2^-512', 'ledbr %f0,%f1',
    { fpc: '20000000', f1: '5ff0000000000001' }, { ...DATA_TRAP, f0: ONE, fpc: '20002800' }],
  ['an inexact trap delivers the result, and tells that it was incremented', 'ddbr %f0,%f1',
    { fpc: '08000002', f0: ONE, f1: THREE }, { ...DATA_TRAP, f0: '3fd5555555555556', fpc: '08000c02' }],
  ['a trapped division by zero delivers nothing', 'ddbr %f0,%f1',
    { fpc: '40000000', f0: ONE }, { ...DATA_TRAP, f0: ONE, fpc: '40004000' }],
  ['a signaling NaN goes before a quiet one in a multiply-add', 'madbr %f0,%f1,%f2',
    { f0: '7ff0000000000001', f1: '7ff8000000000002', f2: ONE }, { f0: '7ff8000000000001', fpc: '00800000' }],
  ['LOAD AND TEST makes a NaN quiet', 'ltdbr %f0,%f1',
    { f1: '7ff0000000000001' }, { f0: '7ff8000000000001', fpc: '00800000', cc: '3' }],
  ['converting a NaN is invalid and inexact', 'cgdbr %r1,5,%f0',
    { f0: '7ff8000000000000' }, { r1: '8000000000000000', fpc: '00880000', cc: '3' }],
  ['a short product is exact in the long format', 'mdebr %f0,%f1',
    { f0: '3f800001ffffffff', f1: '3f800001ffffffff' }, { f0: '3ff0000040000040', fpc: '00000000' }],
  ['a long product is exact in the extended format', 'mxdbr %f0,%f1',
    { f0: '3ff0000000000001', f1: '3ff0000000000001' }, { f0: '3fff000000000000', f2: '2000000000000100' }],
  ['3 over 2 to the nearest integer leaves -1', 'didbr %f0,%f1,%f2,4',
    { f0: THREE, f2: TWO }, { f0: 'bff0000000000000', f1: TWO, cc: '0' }],
  ['2^60 over 3 has only a partial quotient', 'didbr %f0,%f1,%f2,4',
    { f0: '43b0000000000000', f2: THREE }, { f0: '4050000000000000', f1: '4395555555555555', cc: '2' }],
  ['SET FPC AND SIGNAL traps on a flag that it enables', 'sfasr %r1',
    { fpc: '00280000', r1: '20000001' }, { ...DATA_TRAP, fpc: '20282b01' }],
];

// biome-ignore format: a table
const PACKED: Example[] = [
  ['adding', 'ap 0(3,%r8),0(2,%r9)', { first: '38460d', second: '112f' }, { first: '38348d', cc: '1' }],
  ['an overflow keeps its sign, and interrupts if allowed', 'sp 0(1,%r8),0(1,%r9)',
    { first: '9d', second: '1c', programMask: '4' }, { ...trap(Interruption.decimalOverflow), first: '0d', cc: '3' }],
  ['a bad digit changes nothing', 'zap 0(2,%r8),0(2,%r9)', { first: 'ffff', second: '1a2c' }, { ...DATA_TRAP, first: 'ffff' }],
  ['zeros are equal whatever their signs', 'cp 0(1,%r8),0(2,%r9)', { first: '0d', second: '000c' }, { cc: '0' }],
  ['multiplying', 'mp 0(5,%r8),0(2,%r9)', { first: '000038460d', second: '321d' }, { first: '012345660c' }],
  ['dividing', 'dp 0(5,%r8),0(2,%r9)', { first: '001234567c', second: '321d' }, { first: '03846d001c' }],
  ['dividing by zero', 'dp 0(2,%r8),0(1,%r9)', { first: '001c', second: '0c' }, trap(Interruption.decimalDivide)],
  ['shifting right and rounding', 'srp 0(3,%r8),62,5', { first: '12350d' }, { first: '00124d', cc: '1' }],
  ['editing and marking', 'edmk 0(9,%r8),0(%r9)',
    { first: '402020214b202040c3', second: '02574c' }, { first: '4040f2f54bf7f44040', cc: '2', r1: '40002' }],
  ['packing ASCII', 'pka 0(%r8),0(2,%r9)', { second: '3132' }, { first: `${'0'.repeat(29)}12c` }],
  ['a word that overflows is still delivered', 'cvb %r1,0(%r8)',
    { first: '000004294967297c' }, { ...trap(Interruption.fixedPointDivide), r1: '1' }],
  ['converting the least doubleword', 'cvdg %r1,0(%r8)',
    { r1: '8000000000000000' }, { first: '0000000000009223372036854775808d' }],
];

const [DECIMAL_123, MINUS_1_23] = ['22380000000000a3', 'a2300000000000a3'];

// biome-ignore format: a table
const DECIMAL: Example[] = [
  ['from signed zoned digits', 'cdzt %f0,0(3,%r8),8', { first: 'f1f2d3' }, { f0: 'a2380000000000a3' }],
  ['to ASCII digits, too few of them', 'czdt %f0,0(2,%r8),4', { f0: DECIMAL_123 }, { first: '3233', cc: '3' }],
  ['to signed packed digits', 'cpdt %f0,0(3,%r8),8', { f0: MINUS_1_23 }, { first: '00123d', cc: '1' }],
  ['from packed digits whose sign is ignored', 'cdpt %f0,0(2,%r8),9', { first: '1230' }, { f0: DECIMAL_123 }],
  ['through a pair of general registers', 'cxstr %f0,%r2; cuxtr %r4,%f0',
    { r2: '1234567890123456', r3: '789012345678901d' }, { r4: '0123456789012345', r5: '6789012345678901' }],
  ['rerounding to two digits', 'rrdtr %f0,%f1,%r1,11', { f1: MINUS_1_23, r1: '2' }, { f0: 'a234000000000013', fpc: '00080000' }],
  ['a rounding mask from 1 to 7 asks for the quantum exception', 'qadtr %f0,%f1,%f2,2',
    { f1: DECIMAL_123, f2: MINUS_1_23 }, { f0: '2230000000004980', fpc: '00040000' }],
  ['a trapped overflow is scaled by 10^-576', 'mdtr %f0,%f1,%f1',
    { fpc: '20000000', f1: '4158000000000001' }, { ...DATA_TRAP, f0: '0378000000000001', fpc: '20002000' }],
  ['100.0 becomes 1E+2', 'pfpo', { r0: '01090600', f4: '4059000000000000' }, { f0: '2240000000000001', cc: '0' }],
  ['or 100, if units are preferred', 'pfpo', { r0: '01090610', f4: '4059000000000000' }, { f0: '2238000000000080' }],
  ['0.1 is inexact in binary', 'pfpo',
    { r0: '01060901', f4: '2234000000000001' }, { f0: '3fb999999999999a', cc: '1', fpc: '00080000' }],
  ['a test tells that hexadecimal formats are missing', 'pfpo', { r0: '81090100' }, { cc: '3' }],
];

describeWith([CROSS_GCC], 'worked examples', () => {
  it.each(BINARY)('binary: %s', check);
  it.each(PACKED)('packed: %s', check);
  it.each(DECIMAL)('decimal: %s', check);
});
