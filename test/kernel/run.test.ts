import { setTimeout as delay } from 'node:timers/promises';
import { kernelSignal, Signal, traceSyscalls } from '@emu390/linux';
import { beforeAll, expect, it, vi } from 'vitest';
import { CROSS_GCC, describeWith } from '../support/index.js';
import { boot, programNamed } from './machine.js';

const MIB = 2 ** 20;
let program: Uint8Array;
const errand = (...args) => ({ program, args });

describeWith([CROSS_GCC], 'running a program from the host', () => {
  beforeAll(async () => {
    program = await programNamed('errands');
  });

  it('passes arguments, environment, user and directory, and collects the output', async () => {
    const options = { argv0: 'näme', env: { A: 'b c', UNSET: undefined }, user: { uid: 7, gid: 8 }, cwd: '/dev' };
    expect(await boot().kernel.run({ ...errand('describe', ''), ...options })).toMatchObject({
      status: 3,
      stdout: '[näme][describe][]{A=b c} 7 /dev\n',
      stderr: 'to stderr',
      crash: undefined,
    });
  });

  async function* pieces() {
    yield 'ab';
    await delay(1);
    yield '';
    yield Uint8Array.of(99);
  }

  it.each([
    ['a string', () => 'abc'],
    ['bytes', () => Uint8Array.of(97, 98, 99)],
    ['a stream', () => new Blob(['ab', 'c']).stream()],
    ['an iterator', pieces],
  ])('reads its input from %s', async (_, input) => {
    expect((await boot().kernel.run({ ...errand('copy'), stdin: input() })).stdout).toBe('abc');
  });

  it('reads no further ahead than a slow output allows', async () => {
    let [given, taken, lead] = [0, 0, 0];
    async function* stdin() {
      while (given < 50) {
        lead = Math.max(lead, given++ - taken);
        yield 'x';
      }
    }
    const stdout = new WritableStream({ write: () => delay(1).then(() => void taken++) });
    await boot().kernel.run({ ...errand('copy'), stdin: stdin(), stdout });
    expect(taken).toBe(50);
    expect(lead).toBeLessThanOrEqual(2);
    expect(stdout.locked).toBe(false);
  });

  it("rejects with the error of the host's own stream", async () => {
    const stdout = () => {
      throw new Error('disk on fire');
    };
    await expect(boot().kernel.run({ ...errand('copy'), stdin: 'x', stdout })).rejects.toThrow('disk on fire');
  });

  it('stops a spinning guest and its children at an abort, and runs the next program', async () => {
    const { kernel } = boot();
    const controller = new AbortController();
    const stdout = () => controller.abort(new Error('enough'));
    await expect(kernel.run({ ...errand('spin'), stdout, signal: controller.signal })).rejects.toThrow('enough');
    expect(kernel.tasks.count).toBe(0);
    expect((await kernel.run(errand('nothing'))).status).toBe(0);
  });

  it.each([[['spin']], [['rest', '1000']]])('ends %s at its time limit', async (args) => {
    await expect(boot().kernel.run({ program, args, timeLimit: 50 })).rejects.toMatchObject({ name: 'TimeoutError' });
  });

  it('rejects when the machine is disposed of', async () => {
    const { machine, kernel } = boot();
    const running = kernel.run(errand('rest', '1000'));
    machine.dispose();
    await expect(running).rejects.toMatchObject({ name: 'AbortError' });
  });

  it('lets busy descendants finish, and kills those that wait', async () => {
    const { kernel } = boot();
    expect((await kernel.run(errand('leave_children'))).stdout).toBe('late');
    expect(kernel.tasks.count).toBe(0);
  });

  it('takes a signal from the host', async () => {
    const { process, finished } = boot().kernel.spawn(errand('rest', '1000'));
    await vi.waitUntil(() => process.leader.state === 'sleeping', { timeout: 60_000 });
    process.sendSignal(kernelSignal(Signal.SIGTERM));
    expect(await finished).toMatchObject({ status: 143, signal: Signal.SIGTERM });
  });

  it('sleeps in one timer of an injected clock', async () => {
    let now = 0;
    const delays = [];
    const schedule = (delay, callback) => {
      const timer = setImmediate(() => {
        now += delay;
        if (delay > 0) delays.push(delay);
        callback();
      });
      return { dispose: () => clearImmediate(timer) };
    };
    await boot({ clock: { monotonic: () => now, realtime: () => now, schedule } }).kernel.run(errand('rest', '1000'));
    expect(delays).toEqual([1_000_000]);
  });

  it('names the signal, address, symbol and instruction of a crash', async () => {
    const { status, crash } = await boot().kernel.run({ ...errand('crash'), argv0: 'app' });
    expect(status).toBe(139);
    expect(crash).toMatch(/^app was killed by SIGSEGV on access to 0x1234 at 0x\w+ in crash\+0x\w+ \(.*app.*\): mvhi /);
  });

  it('says why a program cannot start, and leaves nothing behind', async () => {
    const { kernel } = boot();
    await expect(kernel.run({ program: 'absent' })).rejects.toMatchObject({
      name: 'LaunchError',
      reason: 'not-found',
      message: 'cannot run absent: no such file',
    });
    const { bytes } = kernel.memory;
    await expect(kernel.run({ program, cwd: '/absent' })).rejects.toThrow('cannot start in the directory /absent');
    await expect(kernel.run({ program, args: ['x'.repeat(3 * MIB)] })).rejects.toThrow('too long');
    expect([kernel.tasks.count, kernel.memory.bytes]).toEqual([0, bytes]);
  });

  it('traces calls with their flags, strings and errors', async () => {
    const { kernel } = boot();
    const lines = [];
    traceSyscalls(kernel, (line) => lines.push(line));
    await kernel.run({ ...errand('copy'), stdin: 'a\x1b\n', pid: 40 });
    await kernel.run({ ...errand('call', '999'), pid: 41 });
    expect(lines).toEqual(
      expect.arrayContaining([
        '40 read(0, "a\\x1b\\n", 4096) = 3',
        '40 rt_sigprocmask(SIG_SETMASK, [], NULL, 8) = 0',
        '40 exit_group(0) = ?',
        '40 +++ exited with 0 +++',
        expect.stringMatching(/^41 syscall_999\(0x14, .*\) = -1 ENOSYS$/),
      ]),
    );
  });

  it('takes privileges away with the user id', async () => {
    const { stdout } = await boot().kernel.run(errand('change_user'));
    const answers = stdout.match(/\w+$/gm);
    expect(answers).toEqual(['0', 'EPERM', '0', '0', 'EPERM', '10001002', 'EPERM', 'EACCES', 'EPERM']);
  });

  it('kills the process that uses up the memory, with one line', async () => {
    const { kernel } = boot({ memory: 32 * MIB });
    const notices = [];
    kernel.events.notice.subscribe((line) => notices.push(line));
    const { stdout } = await kernel.run(errand('hog_in_child'));
    expect(stdout).toMatch(/: ENOMEM\nhog\(\): killed by KILL\n$/);
    expect(notices).toEqual([expect.stringMatching(/^killed process \d+ \(program\): the machine's 32 MiB/)]);
    expect((await kernel.run(errand('hog'))).crash).toMatch(/SIGKILL: the machine's 32 MiB of memory are used up/);
  });

  it('refuses tasks and descriptors past their limits', async () => {
    const { stdout } = await boot({ linuxOptions: { maxTasks: 20 } }).kernel.run(errand('exhaust'));
    expect(stdout).toBe('19 children, then EAGAIN\n1024 descriptors, then EMFILE\n');
  });

  it("gives back all of the machine's memory after rounds of fork and exec", async () => {
    const { kernel } = boot();
    const freeAfter = async (rounds) => {
      expect((await kernel.run(errand('respawn', String(rounds)))).status).toBe(0);
      return [kernel.physical.freeFrames, kernel.memory.bytes, kernel.tasks.count];
    };
    expect(await freeAfter(30)).toEqual(await freeAfter(300));
  });
});
