import { readFileSync } from 'node:fs';
import { PAGE_SIZE } from '@emu390/core';
import { describe, expect, it } from 'vitest';
import { CROSS_GCC, describeWith } from '../../../test/support/index.js';
import { assemble, CODE, DATA, DATA_SIZE, NATIVE_ENGINES } from '../../cpu-s390x/test/support/bare-cpu.js';
import { GUARD_SIZE, WINDOW_SIZE } from '../src/layout.js';
import { cpuForTest } from './frame-space.js';

/** With a profile, the translator lays out loops and checks addresses otherwise. */
const ENGINES = [...NATIVE_ENGINES, ['native engine, with a profile', { engine: 'native', compileAfter: 20 }]];
const TABLE = 0x80000;
const WARM_ROUNDS = 60;

const around = (address) => [-4096n, -8n, -1n, 0n, 4096n].map((distance) => BigInt(address) + distance);
const EDGES = [0, -GUARD_SIZE, -WINDOW_SIZE, 2 ** 32, WINDOW_SIZE, WINDOW_SIZE + GUARD_SIZE, 2 ** 47, 2 ** 53, 2 ** 63];

/** What this process can read, as it is and as seen from each of the windows, which lie in its largest gaps. */
function hostAddresses() {
  const ranges = [...readFileSync('/proc/self/maps', 'latin1').matchAll(/^(\w+)-(\w+) (.).*?(\S*)$/gm)].map(
    ([, start, end, access, name]) => ({ start: BigInt(`0x${start}`), end: BigInt(`0x${end}`), access, name }),
  );
  // A window that has DATA and CODE in it is split there.
  const windows = ranges
    .filter(({ start, end, access }) => access === '-' && end - start >= GUARD_SIZE)
    .map(({ start }) => start + BigInt(GUARD_SIZE));
  const readable = [
    ...new Map(ranges.filter(({ access }) => access === 'r').map((range) => [range.name, range])).values(),
  ];
  const starts = readable
    .filter(({ name }) => /heap|stack|memfd|deleted|node$|^$/.test(name))
    .map(({ start }) => start);
  expect(Math.min(windows.length, starts.length)).toBeGreaterThan(0);
  return [0n, ...windows].flatMap((base) => starts.map((start) => start - base));
}

function stateAfter(exit, { registers, memory }) {
  const gprs = Array.from({ length: 16 }, (_, number) => registers.gpr(number).toString(16));
  const data = Buffer.from(memory.read(DATA, 64)).toString('hex');
  return JSON.stringify({
    exit,
    pc: registers.exactPc.toString(16),
    cc: registers.cc,
    gprs,
    data,
    v1: `${registers.vr(1)}`,
  });
}

/** The loop takes r1 from a table, in which only the last entry is wild. */
function runLoop(cpu, code, tame, wild) {
  const { registers, memory, run } = cpu;
  const table = new DataView(new ArrayBuffer(8 * WARM_ROUNDS + 8));
  for (let round = 0; round <= WARM_ROUNDS; round++) table.setBigUint64(8 * round, round < WARM_ROUNDS ? tame : wild);
  memory.map(TABLE, table.byteLength);
  memory.write(TABLE, new Uint8Array(table.buffer));
  registers.reset();
  for (const [number, value] of [
    [8, DATA],
    [9, TABLE],
    [10, WARM_ROUNDS + 1],
  ])
    registers.setGpr(number, value);
  registers.pc = CODE;
  return stateAfter(run(code), cpu);
}

/** Each uses the address in r1, less `offset`. */
const USES = [
  ['lg %r2,0(%r1)'],
  ['stg %r10,0(%r1)'],
  ['l %r2,0(%r1,0)'],
  ['lg %r2,0(%r1,%r8)', -DATA],
  ['stc %r10,0(%r8,%r1)', -DATA],
  ['lg %r2,524287(%r1)', -524287],
  ['sty %r10,-524288(%r1)', 524288],
  ['lg %r2,0(%r1); lg %r3,8(%r1); stg %r10,16(%r1)'],
  ['sllg %r3,%r1,3; srlg %r3,%r3,3; agfi %r3,0x7fffffff; lg %r2,0(%r3)', -0x7fffffff],
  ['lgfr %r3,%r1; sllg %r3,%r3,12; lg %r2,0(%r3,%r8)', -DATA],
  ['llgfr %r3,%r1; lg %r2,0(%r3,%r3)'],
  ['lg %r2,0(%r8); la %r3,0(%r1); lg %r2,0(%r3)'],
  ['stmg %r9,%r10,0(%r1); lmg %r2,%r7,0(%r1)'],
  ['mvc 0(200,%r1),300(%r8)'],
  ['clc 0(16,%r8),0(%r1)'],
  ['xc 0(256,%r1),0(%r1)'],
  ['agsi 0(%r1),1'],
  ['vl %v1,0(%r1); vst %v1,16(%r1)'],
  ['pfd 2,0(%r1); lh %r2,0(%r1)'],
  ['lgr %r2,%r1; lghi %r3,300; lgr %r4,%r8; lghi %r5,0; 1: mvcle %r2,%r4,7; jo 1b'],
];
const JUMPS = [
  'br %r1',
  'basr %r14,%r1',
  'lgr %r14,%r1; br %r14',
  'brasl %r14,1f; j 2f; 1: lgr %r14,%r1; br %r14',
  'ex %r0,0(%r1)',
];
const inLoop = (body) => `0: lg %r1,0(%r9); la %r9,8(%r9); ${body}; .org 0x40,7; 2: nopr; brctg %r10,0b`;

describeWith([CROSS_GCC], 'the native engine does what the interpreter does', () => {
  function expectSameWhenWild(body, tame, offset) {
    const [oracle, ...natives] = [{ engine: 'interpreter' }, ...ENGINES.map(([, options]) => options)].map(cpuForTest);
    const code = assemble(inLoop(body));
    const runAll = (cpu, addresses) =>
      addresses.map((address, index) =>
        runLoop(cpu, index === 0 ? code : undefined, BigInt(tame + offset), address + BigInt(offset)),
      );
    for (const cpu of [oracle, ...natives]) expect(runAll(cpu, [BigInt(tame)])[0]).toMatch(/syscall|memory-fault/);
    const addresses = [...[...EDGES, DATA + DATA_SIZE].flatMap(around), ...hostAddresses()];
    const expected = runAll(oracle, addresses);
    expect(expected.filter((state) => state.includes('memory-fault')).length).toBeGreaterThan(addresses.length / 4);
    for (const [index, cpu] of natives.entries()) expect(runAll(cpu, addresses), ENGINES[index][0]).toEqual(expected);
  }

  it.each(USES)('with a wild address in a hot loop of %s', (body, offset = 0) =>
    expectSameWhenWild(body, DATA, offset),
  );

  it.each(JUMPS)('with a wild target in a hot loop of %s', (body) => expectSameWhenWild(body, CODE + 0x40, 0));

  it.each([8, -8, 4096, 2 ** 31 - 8])('with a pointer that walks out of memory in steps of %d', (step) => {
    const code = assemble(`0: stg %r1,0(%r1); agfi %r1,${step}; j 0b`);
    const [expected, ...actual] = [{ engine: 'interpreter' }, ...ENGINES.map(([, options]) => options)].map(
      (options) => {
        const cpu = cpuForTest(options);
        cpu.memory.map(0, PAGE_SIZE);
        cpu.memory.map(WINDOW_SIZE - PAGE_SIZE, 2 * PAGE_SIZE);
        return [DATA, PAGE_SIZE - 8, WINDOW_SIZE - PAGE_SIZE, WINDOW_SIZE + PAGE_SIZE - 8].map((start) => {
          cpu.registers.setGpr(1, start);
          return stateAfter(cpu.run(code), cpu);
        });
      },
    );
    expect(actual).toEqual(ENGINES.map(() => expected));
  });
});

describeWith([CROSS_GCC], 'the native engine', () => {
  describe.each(ENGINES)('as the %s', (_name, options) => {
    it.each([WINDOW_SIZE - 64, WINDOW_SIZE - 3, WINDOW_SIZE, 2 ** 47 - 3, 2 ** 52])('has memory at %d', (address) => {
      const { run, registers, memory } = cpuForTest(options);
      memory.map(address, 32);
      registers.setGpr(1, address);
      run('lghi %r3,500; 0: lg %r2,0(%r1); agr %r2,%r3; stg %r2,0(%r1); mvc 8(8,%r1),0(%r1); brctg %r3,0b');
      const bytes = Buffer.from(memory.read(address, 16));
      expect([bytes.readBigUInt64BE(0), bytes.readBigUInt64BE(8)]).toEqual([125_250n, 125_250n]);
    });

    it.each([WINDOW_SIZE - 6, 2 ** 52])('runs code at %d', (address) => {
      const { run, registers, memory } = cpuForTest(options);
      memory.map(address, 32);
      memory.write(address, assemble('lghi %r3,500; 0: agr %r2,%r3; brctg %r3,0b; svc 1'));
      registers.pc = address;
      expect([run().number, registers.gpr(2)]).toEqual([1, 125_250n]);
    });

    it('has both halves of each register, and the condition code, exact at a fault in the middle of a block', () => {
      const numbers = [0, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15];
      const change = numbers.map((n) => `${n % 2 ? 'aih' : 'ahi'} %r${n},${n + 1}`).join('; ');
      const overwrite = numbers.map((n) => `lr %r${n},%r${n}; ${n % 2 ? 'aih' : 'ahi'} %r${n},0`).join('; ');
      const { run, registers } = cpuForTest(options);
      for (const number of numbers) registers.setGpr(number, 0x7000_0000_ffff_fff0n);
      registers.setGpr(1, DATA);
      const exit = run(
        `0: ${change}; cgfi %r1,${DATA + DATA_SIZE + 1}; mvi 0(%r1),1; ${overwrite}; la %r1,64(%r1); j 0b`,
      );
      const rounds = BigInt(DATA_SIZE / 64 + 1);
      const expected = (n) =>
        n % 2
          ? 0x7000_0000_ffff_fff0n + ((rounds * BigInt(n + 1)) << 32n)
          : 0x7000_0000_0000_0000n + rounds * BigInt(n + 1) - 16n;
      expect(exit).toMatchObject({ kind: 'memory-fault', fault: { address: DATA + DATA_SIZE, access: 'write' } });
      expect(numbers.map((number) => registers.gpr(number))).toEqual(numbers.map(expected));
      expect([registers.cc, registers.pc]).toEqual([1, CODE + 8 * 4 + 7 * 6 + 6]);
    });
  });
});
