import { createMachine } from '@emu390/core';
import { cpuS390x, INSTRUCTION_SET, instruction, operand, S390X_CPU } from '@emu390/cpu-s390x';
import { engineX64 } from '@emu390/engine-x64';
import { hostNode } from '@emu390/host-node';
import { KERNEL, linux } from '@emu390/linux';
import { expect, it } from 'vitest';
import { CROSS_GCC, describeWith, emu390, scratchFolder } from '../../../test/support/index.js';
import { assemble, CODE } from '../../cpu-s390x/test/support/bare-cpu.js';
import { lateNativeTranslator } from '../../cpu-s390x/test/support/late-translator.js';
import { cpuForTest } from './frame-space.js';
import { checksumOf, compiled, countIn } from './programs.js';

const ROUNDS = 2_000_000;

describeWith([CROSS_GCC], 'with a translator on another thread', () => {
  function start(translator) {
    const cpu = cpuForTest({ engine: 'native', compileAfter: 10, statistics: true, startTranslator: () => translator });
    function sum(code) {
      cpu.registers.setGpr(2, 0);
      cpu.registers.setGpr(3, ROUNDS);
      cpu.registers.pc = CODE;
      expect(cpu.run(code).kind).toBe('syscall');
      return Number(cpu.registers.gpr(2)) / ROUNDS;
    }
    return { ...cpu, sum, compiledShare: () => cpu.cpu.statistics().compiledInstructions / (2 * ROUNDS) };
  }

  it.each([
    ['that answers late', () => lateNativeTranslator(3)],
    ['that dies', () => ({ post() {}, poll: () => null, dispose() {} })],
    ['that cannot be started', () => undefined],
  ])('%s, hot code is compiled', (_what, makeTranslator) => {
    const { sum, compiledShare } = start(makeTranslator());
    expect(sum('0: aghi %r2,3; brctg %r3,0b')).toBe(3);
    expect(compiledShare()).toBeGreaterThan(0.5);
  });

  it("that does not know a plugin's row, hot code is compiled with that row", () => {
    const { machine, sum, compiledShare } = start(lateNativeTranslator(3));
    const addFive = instruction('ADD5', 0xb9fe, { r1: operand.gpr(24) }, (_, { r1 }) =>
      r1.whole.set(r1.whole.get().add(5)),
    );
    machine.resolve(INSTRUCTION_SET).add(addFive);
    expect(sum('0: .long 0xb9fe0020; brctg %r3,0b')).toBe(5);
    expect(compiledShare()).toBeGreaterThan(0.5);
  });

  it('code that changed while it was being translated is not used', () => {
    const translator = lateNativeTranslator(1);
    let isHeldBack = true;
    const { sum, memory } = start({ ...translator, poll: () => (isHeldBack ? undefined : translator.poll()) });
    expect(sum('0: aghi %r2,3; brctg %r3,0b')).toBe(3);
    memory.write(CODE, assemble('aghi %r2,4'));
    isHeldBack = false;
    expect(sum()).toBe(4);
  });

  it('that never answers in time, pages that are hot in two runs are cached as the second ends', async () => {
    const [cache, program] = [scratchFolder(), await compiled('checksum')];
    async function cachedPages() {
      const startTranslator = () => ({ post() {}, poll() {}, dispose() {} });
      const plugins = [cpuS390x(), engineX64({ cache, startTranslator }), linux(), hostNode()];
      const machine = createMachine({ plugins });
      expect((await machine.resolve(KERNEL).run({ program })).stdout).toBe(checksumOf());
      const count = machine.resolve(S390X_CPU).statistics().cachedPages;
      machine.dispose();
      return count;
    }
    expect([await cachedPages(), await cachedPages()]).toEqual([0, 0]);
    expect(await cachedPages()).toBeGreaterThan(0);
  });

  it('the command compiles a long run, and caches it', async () => {
    const args = ['--stats', await compiled('checksum'), '1', '200'];
    const options = { env: { EMU390_CACHE: scratchFolder() } };
    const [first, second] = [await emu390(args, options), await emu390(args, options)];
    expect([first.status, second.stdout]).toEqual([0, first.stdout]);
    expect(Math.min(countIn(first.stderr, 'regions'), countIn(second.stderr, 'cached pages'))).toBeGreaterThan(0);
  });
});
