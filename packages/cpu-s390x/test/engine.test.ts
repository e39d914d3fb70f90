import { Interruption, type JitHost } from '@emu390/cpu-s390x';
import { describe, expect, it } from 'vitest';
import { CROSS_GCC, describeWith } from '../../../test/support/index.js';
import { ALL_ENGINES, bareCpu, CODE, DATA } from './support/bare-cpu.js';

describeWith([CROSS_GCC], 'running threads', () => {
  it('takes the deprecated compilePageAfter, and hands each module to the host', () => {
    const tiers: number[] = [];
    const jitHost: JitHost = {
      instantiateTier(tier, instantiate) {
        tiers.push(tier);
        return instantiate();
      },
    };
    const { run, cpu, registers } = bareCpu({ engine: 'wasm', compilePageAfter: 0, compileAfter: 0, jitHost });
    registers.setGpr(1, 1000);
    expect(run('0: brctg %r1,0b').kind).toBe('syscall');
    expect(new Set(tiers)).toEqual(new Set([2]));
    expect(cpu.statistics()).toMatchObject({ pages: 0, modules: tiers.length });
  });

  describe.each(ALL_ENGINES)('in the %s', (_name, options) => {
    it('stops after a system call, with its number and length', () => {
      const { run, registers } = bareCpu(options);
      registers.setGpr(1, 1000);
      expect(run('0: brctg %r1,0b; svc 7')).toEqual({ kind: 'syscall', number: 7, instructionLength: 2 });
      expect([registers.gpr(1), registers.pc]).toEqual([0n, CODE + 6]);
    });

    it('gives an executed system call the length of the EXECUTE', () => {
      const { run, registers } = bareCpu(options);
      registers.setGpr(1, 0x109);
      expect(run('exrl %r1,0f; .short 0; 0: svc 0')).toEqual({ kind: 'syscall', number: 9, instructionLength: 6 });
      expect(registers.pc).toBe(CODE + 6);
    });

    it.each([
      ['an unknown opcode', '.short 0', Interruption.operation, 2],
      ['an EXECUTE of an EXECUTE', '0: exrl %r0,0b', Interruption.execute, 6],
    ])('stands past %s', (_what, text, code, length) => {
      const { run, registers } = bareCpu(options);
      expect(run(text)).toEqual({ kind: 'exception', address: CODE, code });
      expect(registers.pc).toBe(CODE + length);
    });

    it.each([1, CODE + 1])('raises a specification exception at the odd address %d', (address) => {
      const { run, registers } = bareCpu(options);
      registers.setGpr(1, address);
      expect(run('br %r1')).toEqual({ kind: 'exception', address, code: Interruption.specification });
    });

    it('does not run data', () => {
      const { run, registers } = bareCpu(options);
      registers.setGpr(1, DATA);
      expect(run('br %r1')).toMatchObject({ address: DATA, fault: { access: 'execute', reason: 'protection' } });
    });

    it('copies across frames that are not adjacent', () => {
      const { run, registers, memory } = bareCpu(options);
      const bytes = Uint8Array.from({ length: 40 }, (_, index) => index + 1);
      memory.write(DATA + 4090, bytes);
      registers.setGpr(1, DATA + 4090);
      registers.setGpr(2, DATA + 3 * 4096 - 17);
      run('mvc 0(40,%r2),0(%r1)');
      expect(memory.read(DATA + 3 * 4096 - 17, 40)).toEqual(bytes);
    });

    it('keeps the rest of a vector when its short float is written and its long float read', () => {
      const { run, registers } = bareCpu(options);
      run('vone %v3; ler %f3,%f0; lgdr %r5,%f3');
      expect([registers.gpr(5), registers.vr(3)]).toEqual([2n ** 32n - 1n, 2n ** 96n - 1n]);
    });

    it('leaves an endless loop when the budget is used up', () => {
      const { load, cpu, registers, memory } = bareCpu(options);
      load('0: j 0b');
      expect(cpu.run(registers, memory, 5000)).toEqual({ kind: 'budget' });
      expect(registers.pc).toBe(CODE);
    });

    it('stops at an address hook, and goes on from it', () => {
      const { run, cpu, registers } = bareCpu(options);
      registers.setGpr(1, 50);
      const hook = cpu.hookAddress(CODE, (live) => live.gpr(1) % 20n === 0n && 'stop');
      expect([run('0: brctg %r1,0b').kind, registers.gpr(1)]).toEqual(['hook', 40n]);
      expect([run().kind, registers.gpr(1)]).toEqual(['hook', 20n]);
      hook.dispose();
      expect(run().kind).toBe('syscall');
    });

    it('reports only the accesses to a hooked range', () => {
      const { run, cpu, registers } = bareCpu(options);
      const seen: unknown[] = [];
      cpu.hookMemory(DATA + 8, 1, (access) => seen.push(access));
      registers.setGpr(1, DATA);
      run('std %f0,0(%r1); std %f0,8(%r1); ld %f0,1(%r1); ld %f0,9(%r1)');
      expect(seen).toEqual([
        { address: DATA + 8, length: 8, access: 'write' },
        { address: DATA + 1, length: 8, access: 'read' },
      ]);
    });

    it('steps one instruction at a time', () => {
      const { load, cpu, registers, memory } = bareCpu(options);
      load('lzdr %f0; j 0f; .short 0; 0:');
      const addresses = [1, 2].map(() => cpu.step(registers, memory) && registers.pc);
      expect(addresses).toEqual([CODE + 4, CODE + 10]);
    });
  });
});
