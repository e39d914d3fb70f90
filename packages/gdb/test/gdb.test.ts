import { dirname } from 'node:path';
import { beforeAll, expect, it } from 'vitest';
import { CROSS_GCC, describeWith, itInEachEngine } from '../../../test/support/index.js';
import { compileSubject, debug, GDB, inOrder, startEmulator, startGdb } from './support.js';

describeWith([GDB, CROSS_GCC], 'gdb-multiarch', () => {
  let subject: string;
  beforeAll(async () => {
    subject = await compileSubject();
  });

  itInEachEngine('breaks, steps, finishes and continues', async (engine) => {
    const commands = ['break sum_of_squares', 'continue', 'next', 'step', 'backtrace', 'finish', 'continue'];
    const { transcript, status, output } = await debug(['--engine', engine, subject], commands);
    expect(transcript).toMatch(
      inOrder(
        'Breakpoint 1, sum_of_squares (count=4)',
        'total += square(number)',
        /#0 +square \(number=1\).*\n#1 .* in sum_of_squares .*\n#2 .* in main /,
        'Value returned is $1 = 1',
        'exited with code 03',
      ),
    );
    expect([status, output]).toEqual([3, expect.stringContaining('30\n')]);
  });

  itInEachEngine('stops at every pass, and lets variables be changed and functions be called', async (engine) => {
    const commands = [
      'break square',
      'ignore 1 2',
      'continue',
      'set var number = 10',
      'delete',
      'print square(9)',
      'continue',
    ];
    const { transcript, output } = await debug(['--engine', engine, subject], commands);
    expect(transcript).toMatch(inOrder('square (number=3)', '$1 = 81'));
    expect(output).toContain('121\n');
  });

  itInEachEngine('watches writes and reads', async (engine) => {
    const commands = [
      'thbreak main',
      'continue',
      'watch total',
      'continue',
      'continue',
      'delete',
      'rwatch total',
      'continue',
    ];
    const { transcript } = await debug(['--engine', engine, subject], commands);
    expect(transcript).toMatch(
      inOrder('Old value = 0\nNew value = 1', 'Old value = 1\nNew value = 5', 'read watchpoint', 'Value = 5'),
    );
  });

  it("reads the program and its libraries from the guest's root", async () => {
    const root = ['--root', '/usr/s390x-linux-gnu', '--mount', `${dirname(subject)}:/work:ro`, '/work/subject'];
    const commands = ['set breakpoint pending on', 'break printf', 'continue', 'backtrace', 'info sharedlibrary'];
    const { transcript } = await debug(root, commands);
    expect(transcript).toMatch(inOrder(/#0 .* printf .*libc.so.6\n#1 .* in main /, /Yes .* target:\/lib\/libc.so.6/));
  });

  it.each([[[]], [['-static']]])('shows each thread with its own variables, built with %j', async (flags) => {
    const commands = [
      'break all_started',
      'continue',
      'info threads',
      'print (int) errno',
      'thread apply all print mine',
    ];
    const rest = ['break square thread 3', 'continue', 'backtrace', 'delete', 'continue'];
    const { transcript, status } = await debug([await compileSubject(flags), 'threads'], [...commands, ...rest]);
    expect(transcript).toMatch(
      inOrder(
        /\* 1 .*"subject".*\n +2 .*"<worker>".*\n +3 .*"<worker>"/,
        '= 9\n',
        '= 21\n',
        '= 20\n',
        '= 7\n',
        /Thread 3 .* hit Breakpoint 2, square \(number=21\)/,
        'in worker',
        'exited normally',
      ),
    );
    expect(status).toBe(0);
  });

  it('reads and writes floating-point and vector registers', async () => {
    const writes = ['set $v17.v4_int32 = {1, 2, 3, 4}', 'set $v3.v2_double = {1.5, 2.5}', 'set $fpc = 4', 'stepi'];
    const { transcript } = await debug(
      [subject],
      [...writes, 'print $v17.v4_int32', 'print $f3', 'print $v3.v2_double', 'print $fpc'],
    );
    expect(transcript).toMatch(
      inOrder('Could not write register "fpc"', '= {1, 2, 3, 4}', '= 1.5\n', '= {1.5, 2.5}', '= 0\n'),
    );
  });

  it('shows no vector registers on a model without them', async () => {
    const { transcript } = await debug(['--cpu', 'zEC12', subject], ['print $v17']);
    expect(transcript).toContain('$1 = void');
  });

  it('reads and writes the guarded-storage registers of a thread that has them', async () => {
    const commands = [
      'print $gssm',
      'break all_started',
      'continue',
      'info registers gs',
      'print square(2)',
      'set $gssm = 42',
      'continue',
    ];
    const { transcript, status } = await debug([subject, 'guarded'], commands);
    expect(transcript).toMatch(
      inOrder('$1 = <unavailable>', /gsd +0x26 /, /gssm +0xff00 /, /bc_gsd +<unavailable>/, '$2 = 4'),
    );
    expect(status).toBe(42);
  });

  it('stops at a crash, which then takes its course', async () => {
    const { transcript, status } = await debug(
      [subject, 'crash'],
      ['continue', 'print $_siginfo._sifields._sigfault.si_addr', 'continue'],
    );
    expect(transcript).toMatch(
      inOrder('received signal SIGSEGV', 'in main', '0x5000', 'terminated with signal SIGSEGV'),
    );
    expect(status).toBe(139);
  });

  itInEachEngine('steps into a signal handler and unwinds out of it', async (engine) => {
    const { transcript, status } = await debug(
      ['--engine', engine, subject, 'signal'],
      ['continue', 'stepi', 'backtrace', 'continue'],
    );
    expect(transcript).toMatch(inOrder('received signal SIGUSR1', '#0  handler', '<signal handler called>', 'in main'));
    expect(status).toBe(10);
  });

  it.each([
    [['continue', 'signal 0'], 0],
    [['handle SIGUSR1 nostop noprint', 'continue'], 10],
    [['continue', 'detach'], 10],
    [['continue', 'kill'], 137],
  ])('ends a program that signals itself, after %j, with status %d', async (commands, status) => {
    expect(await debug([subject, 'signal'], commands)).toMatchObject({ status });
  });

  itInEachEngine('interrupts a hot loop, and then watches and breaks in it', async (engine) => {
    const emulator = await startEmulator(['--engine', engine, subject, 'spin']);
    const commands = [
      'continue',
      'watch total',
      'continue',
      'delete',
      'break square',
      'set var released = 6',
      'continue',
      'continue',
    ];
    const debuggerProcess = startGdb(emulator.port, commands);
    await emulator.printed(/ready/);
    debuggerProcess.child.kill('SIGINT');
    expect((await debuggerProcess.finished).output).toMatch(
      inOrder('signal SIGINT', /New value = \d{7}/, 'square (number=6)'),
    );
    expect(await emulator.finished).toMatchObject({ status: 36 });
  });

  it('calls a function in a thread that sleeps in a system call, which then goes on', async () => {
    const emulator = await startEmulator(['--strace', subject, 'read']);
    const debuggerProcess = startGdb(emulator.port, ['continue', 'backtrace', 'print wake() + 1', 'continue']);
    await emulator.printed(/ready\n/);
    debuggerProcess.child.kill('SIGINT');
    expect((await debuggerProcess.finished).output).toMatch(inOrder(/#0 .* in read /, '$1 = 4'));
    expect(await emulator.finished).toMatchObject({ status: 3 });
  });

  it.each([
    ['parent', 2],
    ['child', 5],
  ])('follows the %s of a fork', async (side, number) => {
    const { transcript, status } = await debug(
      [subject, 'fork'],
      [`set follow-fork-mode ${side}`, 'break square', 'continue', 'continue'],
    );
    expect(transcript.match(/square \(number=\d\)/g)).toEqual([`square (number=${number})`]);
    expect(status).toBe(29);
  });

  it('follows an exec', async () => {
    const { transcript } = await debug([subject, 'exec'], ['break sum_of_squares', 'continue', 'continue']);
    expect(transcript).toMatch(inOrder('is executing new program', 'sum_of_squares (count=4)', 'exited with code 03'));
  });

  it('holds the program for a second GDB when the first disconnects', async () => {
    const emulator = await startEmulator([subject]);
    await startGdb(emulator.port, ['break square', 'continue', 'disconnect']).finished;
    const { output } = await startGdb(emulator.port, ['backtrace', 'continue']).finished;
    expect(output).toMatch(inOrder('#0  square (number=1)', 'exited with code 03'));
  });
});
