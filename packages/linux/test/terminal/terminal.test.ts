import { createMachine } from '@emu390/core';
import { cpuS390x } from '@emu390/cpu-s390x';
import { hostNode } from '@emu390/host-node';
import { attachTerminal, KERNEL, linux } from '@emu390/linux';
import { expect, it, onTestFinished, vi } from 'vitest';
import {
  COMPILING_ENGINES,
  CROSS_GCC,
  DEBIAN_ROOT,
  describeWith,
  emu390,
  expectSameAsNative,
} from '../../../../test/support/index.js';

describeWith([CROSS_GCC], "pseudo-terminals behave as the host's do", () => {
  it.each(['discipline', 'ends', 'jobs'])('%s', async (program) => {
    const source = new URL(`programs/${program}.c`, import.meta.url);
    const { stdout } = await expectSameAsNative(source, {
      args: ['.'],
      flags: ['-static', '-w'],
      engine: COMPILING_ENGINES,
    });
    expect(stdout.split('\n').length).toBeGreaterThan(30);
  });
});

describeWith([DEBIAN_ROOT], 'an attached terminal', () => {
  function start(program, args, options = {}) {
    const machine = createMachine({ plugins: [cpuS390x(), linux(), hostNode({ root: DEBIAN_ROOT })] });
    onTestFinished(() => machine.dispose());
    const kernel = machine.resolve(KERNEL);
    let screen = '';
    const output = (bytes) => {
      screen += Buffer.from(bytes).toString();
      return options.ready;
    };
    const terminal = attachTerminal(kernel, { columns: 100, rows: 30, output });
    const run = (name, words) =>
      kernel.run({ program: name, args: words, stdin: terminal, stdout: terminal, stderr: terminal });
    const shows = (text) => vi.waitFor(() => expect(screen).toContain(text), { timeout: 60_000 });
    return { terminal, run, shows, finished: run(program, args), screen: () => screen };
  }

  it('edits lines, has a size, and sends signals', async () => {
    const script = 'trap "stty size" WINCH; tty; stty size; read line; echo "got $line"; while :; do sleep 0.1; done';
    const { terminal, shows, finished } = start('sh', ['-c', script]);
    await shows('/dev/pts/0\r\n30 100\r\n');
    terminal.input('grün\x7f\x7foß\r');
    await shows('got groß\r\n');
    terminal.resize(50, 20);
    await shows('20 50\r\n');
    terminal.input('\x1a\x03');
    expect(await finished).toMatchObject({ signal: 2 });
  });

  it('controls one program after another', async () => {
    const { run, finished, screen } = start('sh', ['-c', 'echo one >/dev/tty']);
    await finished;
    await run('sh', ['-c', 'echo two >/dev/tty']);
    expect(screen()).toBe('one\r\ntwo\r\n');
  });

  it('holds a writer back while the screen is busy, and hangs up when disposed of', async () => {
    const { terminal, shows, finished, screen } = start('yes', [], { ready: new Promise(() => {}) });
    await shows('y\r\n');
    await new Promise((resolve) => setTimeout(resolve, 100));
    expect(screen().length).toBeLessThan(10_000);
    terminal.dispose();
    expect(await finished).toMatchObject({ signal: 1 });
  });
});

describeWith([DEBIAN_ROOT], "CPython's own tests", () => {
  it('of terminals pass', async () => {
    const args = [
      '--root',
      DEBIAN_ROOT,
      '--cwd',
      '/tmp',
      '-E',
      'PYTHONDONTWRITEBYTECODE=1',
      'python3',
      '-m',
      'unittest',
      'test.test_pty',
      'test.test_openpty',
    ];
    const { status, stderr } = await emu390(args);
    expect(stderr).toMatch(/Ran [1-9]\d* tests.*\nOK\n/s);
    expect(status).toBe(0);
  });
});
