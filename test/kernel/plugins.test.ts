import { Errno, fail } from '@emu390/core';
import { arg, defineSyscall, KERNEL, Signal, SYSCALL_NUMBERS, syntheticFile } from '@emu390/linux';
import { beforeAll, describe, expect, it, vi } from 'vitest';
import { CROSS_GCC, describeWith } from '../support/index.js';
import { boot, programNamed } from './machine.js';

const NUMBER = 900;
let program: Uint8Array;
const errand = (name, number = NUMBER) => ({ program, args: [name, String(number)] });
const answersIn = ({ stdout }) => stdout.match(/\w+$/gm);

const plugin = (extend) => ({
  name: 'outsider',
  requires: ['linux'],
  activate: ({ resolve, own }) => void own(extend(resolve(KERNEL))),
});

const addCall = (kernel, run) =>
  kernel.syscalls.add(defineSyscall({ name: 'extra', number: NUMBER, args: { count: arg.int, text: arg.path }, run }));
const bootWith = (extend, options = {}) => boot({ ...options, plugins: [plugin(extend)] }).kernel;

describeWith([CROSS_GCC], 'a plugin of the kernel', () => {
  beforeAll(async () => {
    program = await programNamed('errands');
  });

  it('adds a system call', async () => {
    const kernel = bootWith((kernel) => addCall(kernel, ({ count, text }) => count + text.length));
    expect(answersIn(await kernel.run(errand('call')))).toEqual(['24']);
  });

  it('adds a call that blocks and then fails', async () => {
    const kernel = bootWith((kernel) =>
      addCall(kernel, function* ({ count }) {
        const wake = yield { deadline: kernel.clock.monotonic() + count };
        fail(wake === 'timeout' ? Errno.ETIME : Errno.EINTR);
      }),
    );
    expect(answersIn(await kernel.run(errand('call')))).toEqual(['ETIME']);
  });

  it('is named when its call throws', async () => {
    const kernel = bootWith((kernel) => addCall(kernel, () => JSON.parse('{')));
    await expect(kernel.run(errand('call'))).rejects.toThrow('plugin "outsider" failed in the system call extra');
    expect((await kernel.run(errand('nothing'))).status).toBe(0);
  });

  it('is named when its observer throws', async () => {
    const kernel = bootWith((kernel) => kernel.events.syscallFinished.subscribe(() => JSON.parse('{')));
    await expect(kernel.run(errand('nothing'))).rejects.toThrow(
      'plugin "outsider" failed on the event syscallFinished',
    );
  });

  it('is missed by name, once', async () => {
    const { kernel } = boot();
    const notices = [];
    kernel.events.notice.subscribe((line) => notices.push(line));
    const result = await kernel.run(errand('call_everywhere', SYSCALL_NUMBERS.s390_guarded_storage));
    expect(answersIn(result)).toEqual(['ENOSYS', 'ENOSYS', 'ENOSYS', 'ENOSYS']);
    expect(notices).toEqual([expect.stringContaining('s390_guarded_storage (378) is not implemented')]);
  });

  it.each([
    ['no rules', {}, ['1', '1', '1', '2']],
    ['rules for clone and exec', { clone: (count) => count * 10, exec: () => 100 }, ['1', '11', '11', '101']],
  ])('keeps state for each thread, with %s', async (_, rules, expected) => {
    const exits = [];
    const kernel = bootWith((kernel) => {
      const counts = kernel.createTaskLocal({ create: () => 0, exit: (count) => exits.push(String(count)), ...rules });
      return addCall(kernel, (_, task) => {
        counts.set(task, counts.get(task) + 1);
        return counts.get(task);
      });
    });
    expect(answersIn(await kernel.run(errand('call_everywhere')))).toEqual(expected);
    expect(exits).toEqual(expected.slice(1));
  });

  it("charges the machine's memory", async () => {
    const charge = (kernel) => addCall(kernel, ({ count }) => void kernel.memory.charge(count * 2 ** 20));
    const kernel = bootWith(charge, { memory: 32 * 2 ** 20 });
    expect(answersIn(await kernel.run(errand('call_everywhere')))).toEqual(['0', 'ENOMEM', 'ENOMEM', 'ENOMEM']);
  });

  it('announces a feature only if the CPU has its facility', async () => {
    const announce = (facility) => (kernel) =>
      kernel.features.add({ name: 'new', hwcap: 2 ** 30, facilities: [facility] });
    const { stdout } = await bootWith(announce(7), { cpuOptions: { cpu: 'z196' } }).run(errand('hwcap'));
    expect(stdout).toMatch(/^40000\w+ z196\n.*\nfeatures\t: esan3 zarch stfle [\w ]* new \n/s);
    expect((await bootWith(announce(999)).run(errand('hwcap'))).stdout).not.toMatch(/^40000|new/);
  });

  it('replaces a file of /proc', async () => {
    const kernel = bootWith((kernel) => kernel.vfs.proc.add('cpuinfo', syntheticFile('mine')));
    expect((await kernel.run(errand('hwcap'))).stdout).toMatch(/\nmine$/);
  });

  it('steps a thread, and holds it at a signal', async () => {
    const { kernel } = boot();
    const { process, finished } = kernel.spawn(errand('crash'));
    const { leader } = process;
    const symbolAt = (address) => kernel.symbols.locate(leader.memory, address)?.symbol?.name;
    const steps = [];
    const stops = [];
    leader.tracer = {
      run({ registers, memory }, budget) {
        if (steps.length >= 2) return kernel.cpu.run(registers, memory, budget);
        steps.push(symbolAt(registers.pc));
        return kernel.cpu.step(registers, memory);
      },
      interceptSignal(task, info) {
        stops.push({ info, pause: task.pause() });
        return true;
      },
    };
    const stop = await vi.waitUntil(() => stops[0], { timeout: 60_000 });
    expect([...steps, symbolAt(leader.registers.pc), leader.state]).toEqual(['_start', '_start', 'crash', 'paused']);
    leader.passSignal(stop.info);
    stop.pause.dispose();
    expect((await finished).signal).toBe(Signal.SIGSEGV);
  });
});

describe('system calls made by the host', () => {
  it('take numbers, strings and bytes, and give errors as negative numbers', () => {
    const host = boot({ linuxOptions: { hostname: 'frame' } }).kernel.createHostProcess();
    const names = new Uint8Array(390);
    expect(host.callSync('uname', names)).toBe(0);
    expect(new TextDecoder().decode(names).split(/\0+/, 2)).toEqual(['Linux', 'frame']);
    expect(host.callSync('chdir', '/absent')).toBe(-Errno.ENOENT);
    expect(host.callSync('sysinfo', null)).toBe(-Errno.EFAULT);
    expect(host.callSync('s390_sthyi')).toBe(-Errno.ENOSYS);
    expect(() => host.callSync('nonsense')).toThrow('"nonsense"');
  });

  it('can wait', async () => {
    const { kernel } = boot();
    const host = kernel.createHostProcess();
    const time = new DataView(new ArrayBuffer(16));
    time.setBigInt64(8, 5_000_000n);
    expect(() => host.callSync('nanosleep', time, null)).toThrow('would block');
    const start = kernel.uptime;
    expect(await host.call('nanosleep', time, null)).toBe(0);
    expect(kernel.uptime - start).toBeGreaterThanOrEqual(5);
    await expect(host.call('exit_group', 0)).rejects.toThrow('ended');
  });
});
