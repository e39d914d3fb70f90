import { PAGE_SIZE } from '@emu390/core';
import { describe, expect, it } from 'vitest';
import { CROSS_GCC, describeWith, emu390, itInEachEngine } from '../../../test/support/index.js';
import { ALL_ENGINES, assemble, CODE, DATA } from '../../cpu-s390x/test/support/bare-cpu.js';
import { cpuForTest } from './frame-space.js';
import { compiled } from './programs.js';

const ENGINES = [...ALL_ENGINES, ['native engine, with a profile', { engine: 'native', compileAfter: 20 }]];
const [NEXT_PAGE, ALIAS] = [CODE + PAGE_SIZE, 0x90000];
const ROUNDS = 100;

/** Runs `body` many times, which leaves in r2 what it adds up. */
const summing = (body) => `lghi %r2,0; lghi %r3,${ROUNDS}; 0: ${body}; brctg %r3,0b; svc 0`;

describeWith([CROSS_GCC], 'code', () => {
  itInEachEngine("can be written through any second view of the kernel's shared memory", async (engine) => {
    const stdout = ['file', 'segment', 'one view', 'mremap'].map((name) => `${name} 1 2 3 4\n`).join('');
    expect(await emu390(['--engine', engine, await compiled('two-views')])).toMatchObject({ status: 0, stdout });
  });

  describe.each(ENGINES)('in the %s', (_name, options) => {
    function start(text) {
      const cpu = cpuForTest(options);
      const space = cpu.newSpace();
      const frames = [space.place(CODE), space.place(NEXT_PAGE)];
      space.write(CODE, assemble(text));
      function sum(where = space) {
        expect(cpu.runAt(where, CODE).kind).toBe('syscall');
        return Number(cpu.registers.gpr(2));
      }
      return { ...cpu, space, frames, sum };
    }

    it('can change the very next instruction', () => {
      expect(start(`larl %r1,1f; ${summing('sth %r3,2(%r1); 1: aghi %r2,0')}`).sum()).toBe(5050);
    });

    it('can change a hot function on another page between calls', () => {
      const patch = 'cghi %r3,30; jne 2f; larl %r1,1f; mvi 3(%r1),5; 2:';
      expect(start(`${summing(`${patch} brasl %r14,1f`)}; .org 4096; 1: aghi %r2,1; br %r14`).sum()).toBe(70 + 30 * 5);
    });

    it('can keep its data on its own page', () => {
      expect(start(`larl %r1,1f; ${summing('agsi 0(%r1),1; ag %r2,0(%r1)')}; .align 8; 1: .quad 0`).sum()).toBe(5050);
    });

    it.each(['before', 'after'])('can be written through a second mapping, made %s it got hot', (when) => {
      const { space, frames, registers, sum } = start(
        `${summing('stc %r3,0x103(%r1); brasl %r14,1f')}; .org 256; 1: aghi %r2,0; br %r14`,
      );
      registers.setGpr(1, ALIAS);
      space.place(CODE, frames[0], ['read', 'execute']);
      if (when === 'after') {
        space.place(ALIAS);
        expect(sum()).toBe(0);
      }
      space.place(ALIAS, frames[0], ['read', 'write']);
      expect([sum(), sum()]).toEqual([5050, 5050]);
    });

    it('can be written by another process that had the frame writable all along', () => {
      const { newSpace, frames, registers, runAt, sum } = start(
        `${summing('brasl %r14,1f')}; .org 256; 1: aghi %r2,0; br %r14`,
      );
      const writer = newSpace();
      writer.place(CODE);
      writer.place(ALIAS, frames[0]);
      writer.write(CODE, assemble(summing('stc %r4,0x103(%r1)')));
      registers.setGpr(1, ALIAS);
      const sums = [1, 2, 3].map((value) => {
        registers.setGpr(4, value);
        runAt(writer, CODE);
        return sum();
      });
      expect(sums).toEqual([100, 200, 300]);
    });

    it('can be written through a mapping that was writable before the frame had any other', () => {
      const { space, registers, runAt, sum } = start(
        `${summing('stc %r4,3(%r1); basr %r14,%r5')}; .org 256; stc %r4,3(%r1); svc 0`,
      );
      const [frame, other, runnable] = [space.place(ALIAS), 0xa0000, 0xb0000];
      space.write(ALIAS, assemble('aghi %r2,0; br %r14'));
      for (const address of [ALIAS, other]) {
        if (address === other) space.place(other, frame);
        registers.setGpr(1, address);
        runAt(space, CODE + 256);
      }
      space.place(runnable, frame);
      registers.setGpr(1, ALIAS);
      registers.setGpr(5, runnable);
      const sums = [1, 2].map((value) => {
        registers.setGpr(4, value);
        return sum();
      });
      expect(sums).toEqual([100, 200]);
    });

    describe.each([
      ['an instruction', 'lghi %r2,0; lghi %r3,100; 0: jg 1f; .org 4094; 1: aghi %r2,1; brctg %r3,0b; svc 0'],
      ['the target of an EXRL', `${summing('exrl %r0,1f')}; .org 4094; 1: aghi %r2,1`],
    ])('follows %s across a page boundary', (_what, text) => {
      it('when the other page is written', () => {
        const { space, sum } = start(text);
        expect(sum()).toBe(100);
        space.write(NEXT_PAGE, Uint8Array.of(0, 7));
        expect(sum()).toBe(700);
      });

      it('when the other page is replaced, and then taken away', () => {
        const { space, sum, runAt, physical } = start(text);
        expect(sum()).toBe(100);
        const replacement = physical.allocate();
        physical.write(replacement, 0, Uint8Array.of(0, 3, ...space.read(NEXT_PAGE + 2, 16)));
        space.place(NEXT_PAGE, replacement);
        expect(sum()).toBe(300);
        space.remove(NEXT_PAGE);
        expect(runAt(space, CODE)).toMatchObject({
          kind: 'memory-fault',
          fault: { address: NEXT_PAGE, access: 'execute' },
        });
      });
    });

    it('follows the target of an EXRL that lies on another page, when that is written', () => {
      const { space, sum } = start(`${summing('exrl %r0,1f')}; .org 4096; 1: aghi %r2,1`);
      expect(sum()).toBe(100);
      space.write(NEXT_PAGE + 3, Uint8Array.of(7));
      expect(sum()).toBe(700);
      space.write(NEXT_PAGE, assemble('lghi %r2,9'));
      expect(sum()).toBe(9);
    });

    it('differs at one address among more processes than there are windows, which share its caller', () => {
      const { newSpace, frames, registers, sum } = start(
        `${summing('brasl %r14,1f; ag %r2,0(%r1)')}; .org 4096; 1: aghi %r2,0; br %r14`,
      );
      const callee = assemble('aghi %r2,0; br %r14');
      const spaces = Array.from({ length: 30 }, (_, index) => {
        const space = newSpace();
        space.place(CODE, frames[0]);
        for (const page of [NEXT_PAGE, DATA]) space.place(page);
        space.write(NEXT_PAGE, callee.with(3, index));
        space.write(DATA + 6, Uint8Array.of(index));
        return space;
      });
      registers.setGpr(1, DATA);
      for (let round = 0; round < 3; round++)
        expect(spaces.map((space) => sum(space))).toEqual(spaces.map((_, index) => ROUNDS * 257 * index));
    });

    it('can recurse 200,000 deep', () => {
      const { run, registers, memory } = cpuForTest(options);
      const [top, depth] = [0x400_0000, 200_000];
      memory.map(top - 8 * (depth + 1), 8 * (depth + 1));
      registers.setGpr(15, top);
      registers.setGpr(3, depth);
      run(`brasl %r14,0f; j 2f
        0: aghi %r15,-8; stg %r14,0(%r15); brctg %r3,3f; j 1f; 3: brasl %r14,0b
        1: aghi %r2,1; lg %r14,0(%r15); aghi %r15,8; br %r14; 2:`);
      expect([registers.gpr(2), registers.gpr(15)]).toEqual([BigInt(depth), BigInt(top)]);
    });

    it.each([
      ['call without returning', '0: brasl %r14,1f; .short 0; 1: aghi %r2,1; brctg %r3,0b'],
      ['return without calling', '0: larl %r14,1f; br %r14; .short 0; 1: aghi %r2,1; brctg %r3,0b'],
      [
        'return past its caller',
        '0: brasl %r14,1f; aghi %r2,1; brctg %r3,0b; j 3f; 1: lgr %r4,%r14; brasl %r14,2f; .short 0; 2: lgr %r14,%r4; br %r14; 3:',
      ],
    ])('can %s 300,000 times', (_what, text) => {
      const { run, registers } = cpuForTest(options);
      registers.setGpr(3, 300_000);
      expect([run(text).kind, registers.gpr(2)]).toEqual(['syscall', 300_000n]);
    });
  });
});
