import { expect, it } from 'vitest';
import { CROSS_GCC, describeWith } from '../../../test/support/index.js';
import { assemble, bareCpu, CODE, DATA, DATA_SIZE } from '../../cpu-s390x/test/support/bare-cpu.js';

const neverCompiling = () => bareCpu({ engine: 'native', compileAfter: Number.POSITIVE_INFINITY });

describeWith([CROSS_GCC], 'stitched blocks', () => {
  it('go on running while new ones take their place in the full area', () => {
    const [blocks, rounds] = [40_000, 40];
    const { memory, registers, run } = neverCompiling();
    const code = assemble(
      `lghi %r2,0; lghi %r3,${rounds}; 0: .rept ${blocks}; aghi %r2,1; j .+4; .endr; aghi %r3,-1; jgne 0b; svc 0`,
    );
    memory.map(16 * DATA, code.length);
    memory.write(16 * DATA, code);
    registers.pc = 16 * DATA;
    expect(run().kind).toBe('syscall');
    expect(registers.gprLow(2)).toBe(blocks * rounds);
  });

  it('fault in the middle with all that came before done, and nothing of the rest', () => {
    const { registers, run } = neverCompiling();
    registers.setGpr(1, DATA);
    const exit = run('0: aghi %r2,1; stmg %r2,%r3,0(%r1); aghi %r3,1; la %r1,16(%r1); j 0b');
    expect(exit).toMatchObject({ kind: 'memory-fault', address: CODE + 4, fault: { address: DATA + DATA_SIZE } });
    expect([registers.gprLow(2), registers.gprLow(3)]).toEqual([DATA_SIZE / 16 + 1, DATA_SIZE / 16]);
  });

  it('see a change that the host makes to any byte of an instruction', () => {
    const { memory, registers, run } = neverCompiling();
    run('lghi %r2,0; lghi %r3,100; 0: agfi %r2,1; brctg %r3,0b');
    memory.writeU8(CODE + 13, 7);
    registers.pc = CODE;
    run();
    expect(registers.gprLow(2)).toBe(700);
  });
});
