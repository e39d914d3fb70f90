import { readFileSync } from 'node:fs';
import { createMachine, Errno, PHYSICAL_MEMORY } from '@emu390/core';
import { KERNEL, linux } from '@emu390/linux';
import { GUARDED_STORAGE, guardedArea, guardedStorage } from '@emu390/syscall-gs';
import { describe, expect, it, onTestFinished } from 'vitest';
import { cpuWithEngine } from '../../../test/support/engines.js';
import { CROSS_GCC, crossCompile, describeWith, emu390, itInEachEngine } from '../../../test/support/index.js';

const FLAGS = ['-static', '-march=z14', '-pthread'];
const compile = (path) => crossCompile(new URL(path, import.meta.url), FLAGS);
const [GS_ENABLE, GS_DISABLE, GS_SET_BC_CB, GS_CLEAR_BC_CB, GS_BROADCAST] = [0, 1, 2, 3, 4];

function start({ engine = undefined, memory = undefined, ...options } = {}) {
  const machine = createMachine({ plugins: [...cpuWithEngine({ engine }), linux(), guardedStorage(options)], memory });
  onTestFinished(() => machine.dispose());
  return { machine, kernel: machine.resolve(KERNEL), service: machine.resolve(GUARDED_STORAGE) };
}

describeWith([CROSS_GCC], 'a program that uses guarded storage', () => {
  for (const name of ['commands', 'loads', 'broadcast']) {
    itInEachEngine(`passes its checks in ${name}.c`, async (engine) => {
      const { stdout, stderr, status } = await emu390(['--engine', engine, await compile(`programs/${name}.c`)]);
      expect({ stdout, stderr, status }).toEqual({
        stdout: expect.stringMatching(/^\d\d+ checks, 0 failed\n$/),
        stderr: '',
        status: 0,
      });
    });
  }

  const instructions = (outcome) => ['lgg', 'llgfsg', 'lgsc', 'stgsc'].map((name) => `${name}=${outcome}`).join(' ');
  const absent = (error) => `hwcap=0 word=0 enable=${error} unknown=${error} ${instructions('ILLOPC')}`;
  it.each([
    ['--cpu z14', `133=1 131=1 hwcap=1 word=1 enable=0 unknown=EINVAL ${instructions('runs')}`],
    ['--cpu z15,gs=off', `133=0 131=1 ${absent('EOPNOTSUPP')}`],
    ['--cpu z13', `133=0 131=0 ${absent('EOPNOTSUPP')}`],
    ['--without syscall-gs', `133=0 131=0 ${absent('ENOSYS')}`],
  ])('sees what %s gives it', async (options, signs) => {
    const program = await compile('programs/detect.c');
    expect(await emu390([...options.split(' '), program])).toMatchObject({ stdout: signs, status: 0 });
  });

  it('has its calls decoded by --strace', async () => {
    const { stderr } = await emu390(['--strace', await compile('programs/commands.c')]);
    expect(stderr).toContain('s390_guarded_storage(GS_ENABLE, 0x1) = 0');
    expect(stderr).toMatch(/s390_guarded_storage\(GS_SET_BC_CB, \{gsd=0x2000019, gssm=0xf0, gs_epl_a=0x\w+\}\) = 0/);
    expect(stderr).toContain('s390_guarded_storage(GS_SET_BC_CB, NULL) = -1 EFAULT');
  });

  itInEachEngine('shows the host each event, with its thread and section', async (engine) => {
    const { kernel, service } = start({ engine });
    const events = [];
    service.events.subscribe((event) => events.push(event));
    expect((await kernel.run({ program: readFileSync(await compile('programs/broadcast.c')) })).status).toBe(0);
    expect(new Set(events.map(({ task }) => task.tid)).size).toBe(3);
    expect([...new Set(events.map(({ section }) => section))].sort()).toEqual([0, 1, 2, 3, 4, 5, 6, 7, 8]);
    for (const { instruction, value, section, controls } of events) {
      expect([instruction, value]).toEqual(['LGG', 0x2000000n + BigInt(section << 19)]);
      expect(guardedArea(controls)).toEqual({ origin: 0x2000000n, sectionSize: 0x80000n, guardedSections: [section] });
    }
  });
});

describeWith([CROSS_GCC], 'the collector example', () => {
  const collect = async (engine, ...args) =>
    emu390(['--engine', engine, await compile('../../../examples/collector/collector.c'), ...args]);

  itInEachEngine('keeps its heap whole', async (engine) => {
    expect(await collect(engine)).toMatchObject({
      status: 0,
      stdout: expect.stringMatching(/^6 collections, [1-9]\d\d+ guarded-storage events, 3069 nodes verified\n$/),
    });
  });

  itInEachEngine('finds corruption without its barrier', async (engine) => {
    const { status, stdout } = await collect(engine, '--no-barrier');
    expect([status, stdout]).toEqual([1, expect.stringContaining('heap corrupted')]);
  });
});

describe('s390_guarded_storage', () => {
  const callerOf = (kernel) => {
    const process = kernel.createHostProcess();
    return { process, call: (command, block = 0) => process.callSync('s390_guarded_storage', command, block) };
  };

  it('gives ENOMEM only when it needs a new block, and before EFAULT', () => {
    let fails = true;
    const { call } = callerOf(start({ failAllocation: () => fails }).kernel);
    expect([call(GS_ENABLE), call(GS_SET_BC_CB)]).toEqual([-Errno.ENOMEM, -Errno.ENOMEM]);
    fails = false;
    expect([call(GS_ENABLE), call(GS_SET_BC_CB)]).toEqual([0, -Errno.EFAULT]);
    fails = true;
    const block = new Uint8Array(32);
    expect([call(GS_ENABLE), call(GS_SET_BC_CB, block), call(GS_DISABLE), call(GS_BROADCAST)]).toEqual([0, 0, 0, 0]);
  });

  it("counts its blocks against the machine's memory", () => {
    const { machine, kernel } = start({ memory: 16 * 2 ** 20 });
    const { process, call } = callerOf(kernel);
    const before = kernel.memory.bytes;
    const rest = kernel.memory.charge(machine.resolve(PHYSICAL_MEMORY).freeFrames * 4096 + (-before & 4095));
    expect(call(GS_ENABLE)).toBe(-Errno.ENOMEM);
    rest.dispose();
    call(GS_ENABLE);
    call(GS_SET_BC_CB);
    expect(kernel.memory.bytes).toBe(before + 64);
    call(GS_CLEAR_BC_CB);
    expect(kernel.memory.bytes).toBe(before + 32);
    process.dispose();
    expect(kernel.memory.bytes).toBeLessThanOrEqual(before);
  });

  it('shows its blocks to a debugger, which enables a thread by writing one', () => {
    const { kernel, service } = start();
    const { task } = callerOf(kernel).process;
    const registers = kernel.registerSets.list().flatMap(({ registers }) => registers);
    expect(registers.map(({ name }) => name)).toEqual(['gsd', 'gssm', 'gsepla', 'bc_gsd', 'bc_gssm', 'bc_gsepla']);
    registers[1].set(task, 5n);
    expect(registers.map((register) => register.get(task))).toEqual([0n, 5n, 0n, undefined, undefined, undefined]);
    expect([service.liveBlockOf(task)?.sectionMask, service.broadcastBlockOf(task)]).toEqual([5n, undefined]);
  });
});
