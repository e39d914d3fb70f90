import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, readdirSync, readFileSync } from 'node:fs';
import { type AddressInfo, connect, createServer } from 'node:net';
import { constants } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { text } from 'node:stream/consumers';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import {
  CROSS_GCC,
  compileNatively,
  crossCompile,
  describeWith,
  EMU390,
  REPOSITORY,
  run,
  runChecked,
  scratchFolder,
} from '../support/index.js';

const SOURCE = new URL('../programs/process.c', import.meta.url);
const PATIENCE = { timeout: 60_000 };
const { signals } = constants;

const emulated = async (...options) => [process.execPath, EMU390, ...options, await crossCompile(SOURCE, ['-static'])];
const native = async () => [await compileNatively(SOURCE, ['-static'])];

/** Starts a script of bash, in which "$@" is the command. */
function start(script, command, options = {}) {
  const child = spawn('bash', ['--norc', '-c', script, 'bash', ...command], { cwd: scratchFolder(), ...options });
  onTestFinished(() => void child.kill('SIGKILL'));
  return { child, ended: once(child, 'exit') };
}

function linesOf(stream) {
  const lines = createInterface(stream)[Symbol.asyncIterator]();
  return async () => (await lines.next()).value;
}

/** Expects a script to print the same for the emulated program as for the host's own. @returns What it printed. */
async function expectSameAsHost(script) {
  const outputOf = (command) =>
    runChecked('bash', ['--norc', '-c', script, 'bash', ...command], { cwd: scratchFolder() });
  const expected = await outputOf(await native());
  expect(await outputOf(await emulated())).toBe(expected);
  return expected;
}

describeWith([CROSS_GCC, 'gcc'], 'the command as a process', () => {
  describe('ends', () => {
    it.each(['SIGABRT', 'SIGINT', 'SIGSEGV', 'SIGPIPE', 'SIGKILL', 'SIGUSR1'])(
      'by %s, with no core file',
      async (name) => {
        const cwd = scratchFolder();
        const { ended } = start(`ulimit -c $(ulimit -Hc); exec "$@" raise ${signals[name]}`, await emulated(), { cwd });
        expect(await ended).toEqual([null, name]);
        expect(readdirSync(cwd)).toEqual([]);
      },
    );

    it('with a status that only looks like a signal', async () => {
      expect(await start('exec "$@" exit 134', await emulated()).ended).toEqual([134, null]);
    });

    it('without koffi by a signal that writes no core file, and otherwise with its status', async () => {
      const folder = scratchFolder();
      for (const name of ['bin', 'dist'])
        cpSync(join(REPOSITORY, 'packages/cli', name), join(folder, 'cli', name), { recursive: true });
      const command = (await emulated()).with(1, join(folder, 'cli/bin/emu390.cjs'));
      const endOf = (signal) => start(`unset NODE_PATH; exec "$@" raise ${signal}`, command).ended;
      expect(await endOf(signals.SIGPIPE)).toEqual([null, 'SIGPIPE']);
      expect(await endOf(signals.SIGABRT)).toEqual([134, null]);
    });

    it("a shell's loop on Ctrl-C", async () => {
      const { child, ended } = start('for _ in 1 2; do "$@" echo; done', await emulated(), { detached: true });
      await once(child.stdout, 'data');
      process.kill(-Number(child.pid), 'SIGINT');
      expect(await ended).toEqual([null, 'SIGINT']);
    });

    it.each([
      ['the guest', [], 'flood'],
      ['--strace', ['--strace'], 'spin'],
    ])('on SIGTERM while %s keeps standard error full', async (_, options, action) => {
      const fill = action === 'spin' ? 'head -c 60000 /dev/zero >&3;' : '';
      const { child, ended } = start(
        `mkfifo pipe; exec 3<>pipe; ${fill} exec "$@" ${action} 2>pipe`,
        await emulated(...options),
      );
      await once(child.stdout, 'data');
      child.kill('SIGTERM');
      expect(await ended).toEqual([null, 'SIGTERM']);
    });
  });

  describe('inherits', () => {
    it('resource limits', async () => {
      const limits = 'ulimit -n 500; ulimit -Sn 300 -St 1000 -Ss 4096 -Sc 0; ulimit -u 2000 -i 100';
      expect(await expectSameAsHost(`${limits}; "$@" limits; ulimit -f 64; "$@" limits; true`)).toContain('300 500\n');
    });

    it('closed standard descriptors, and no others as closed', async () => {
      const cases = ['<&-', '>&-', '2>&-', '<&- >&- 2>&-', '</dev/null >/dev/null', '<>/dev/null >&0 2>&0'];
      const script = `${cases.map((redirections) => `"$@" closed ${redirections}; echo $?`).join('; ')}; exec <>/dev/null; "$@" closed; echo $?`;
      expect(await expectSameAsHost(script)).toBe('1\n2\n4\n7\n0\n0\n0\n');
      expect(await start('exec "$@" closed', await emulated(), { stdio: 'ignore' }).ended).toEqual([0, null]);
    });

    it('bytes that are not UTF-8', async () => {
      const texts = String.raw`$'caf\xe9' '' $'\xef\xbf\xbd\xef\xbb\xbf' $'\xed\xb3\xa9\xc0\x80\xf0\x9f\x92\xa9\xf0\x9f'`;
      const script = String.raw`mkdir $'\xff'; cd $'\xff'; env RAW=$'\xe9' "$@" texts ${texts}; env $'RAW\xe9=1' "$@" texts`;
      expect(await expectSameAsHost(script)).toMatch(/^636166e9\n.*5241573de9\n2fff\n524157e93d31\n/s);
    });

    it('ignored signals', async () => {
      const script = `nohup "$@" ignored 1 3 14; trap '' QUIT ALRM; "$@" ignored 1 3 14`;
      expect(await expectSameAsHost(script)).toBe(
        '1 ignored\n3 default\n14 default\n1 default\n3 ignored\n14 ignored\n',
      );
    });

    it('a pipe that is open in both directions', async () => {
      const script = 'mkfifo pipe; exec 3<>pipe; "$@" records 3';
      expect(await expectSameAsHost(script)).toBe('-1\nask\n');
    });

    it.each([0, 3])('a TCP connection as descriptor %d', async (descriptor) => {
      async function converse(command) {
        const server = createServer({ allowHalfOpen: true }).listen(0, '127.0.0.1');
        await once(server, 'listening');
        const given = connect((server.address() as AddressInfo).port, '127.0.0.1');
        const [[peer]] = await Promise.all([once(server, 'connection'), once(given, 'connect')]);
        server.close();
        const stdio = Object.assign<unknown[], object>(['ignore', 'pipe', 'inherit'], { [descriptor]: given });
        const { child } = start(`exec "$@" converse ${descriptor}`, command, { stdio });
        given.destroy();
        let heard = '';
        peer.on('data', (bytes) => {
          heard += bytes;
          if (heard === 'ask ') peer.write('hello');
        });
        peer.on('end', () => peer.end('bye'));
        return [await text(child.stdout), heard];
      }
      const outcome = await converse(await emulated());
      expect(outcome).toEqual([
        'socket 1, type 1, family 2, 7f000001\nResource temporarily unavailable\nhe\nbye',
        'ask hello',
      ]);
    });

    it('a datagram socket', async () => {
      const peer = `use Socket; $^F = 9; socketpair($mine, $given, AF_UNIX, SOCK_DGRAM, 0); exec(@ARGV, fileno $given) unless fork;
        recv($mine, $question, 9, 0); send($mine, "first", 0); send($mine, "$question back", 0); wait`;
      const outcome = await run('perl', ['-e', peer, ...(await emulated()), 'records']);
      expect(outcome).toMatchObject({ stdout: '5\nask back\n', stderr: '' });
    });
  });

  it('outlasts a hang-up under nohup', async () => {
    const { child, ended } = start('exec nohup "$@" echo', await emulated());
    const next = linesOf(child.stdout);
    expect(await next()).toBe('ready');
    child.kill('SIGHUP');
    child.stdin.write('still\n');
    expect(await next()).toBe('still');
    child.stdin.end();
    expect(await ended).toEqual([0, null]);
  });

  it('forwards signals', async () => {
    const notForwarded = ['KILL', 'STOP', 'ILL', 'FPE', 'SEGV', 'BUS', 'PIPE', 'XFSZ', 'TERM'].map(
      (name) => signals[`SIG${name}`],
    );
    const { child, ended } = start('exec "$@" signals', await emulated());
    const next = linesOf(child.stdout);
    expect(await next()).toBe('ready');
    for (const signal of [...Object.values(signals).filter((signal) => !notForwarded.includes(signal)), 34, 64, 15]) {
      process.kill(Number(child.pid), signal);
      expect(await next()).toBe(String(signal));
    }
    expect(await ended).toEqual([0, null]);
  });

  it('stops when SIGTSTP has stopped the guest, and goes on with it', async () => {
    // Job control gives the command a process group that can be stopped.
    const { child, ended } = start(`trap '' HUP; set -m; "$@" echo <&0 & echo $! >&2; wait -f $!`, await emulated());
    const [pid, next] = [Number(await linesOf(child.stderr)()), linesOf(child.stdout)];
    expect(await next()).toBe('ready');
    process.kill(pid, 'SIGTSTP');
    await vi.waitFor(() => expect(readFileSync(`/proc/${pid}/stat`, 'utf8')).toContain(') T '), PATIENCE);
    process.kill(pid, 'SIGCONT');
    child.stdin.end('again\n');
    expect(await next()).toBe('again');
    await ended;
  });

  it.each([
    ['a socket', 'exec "$@" close 1'],
    ['a socket that standard error shares', 'exec "$@" close 1 2 2>&1'],
    ['a pipe', 'mkfifo pipe; cat pipe & exec "$@" close 1 >pipe'],
    ['a pipe that a higher descriptor shares', 'mkfifo pipe; cat pipe & exec "$@" close 1 5 >pipe 5>&1'],
  ])('gives the reader of %s its end of file', async (_, script) => {
    const { child, ended } = start(script, await emulated());
    expect(await text(child.stdout)).toBe('closing\n');
    child.stdin.end();
    expect(await ended).toEqual([0, null]);
  });

  it('gives the same random bytes for the same -seed', async () => {
    const randomWith = async (seed) => {
      const [node, ...args] = await emulated('-seed', seed);
      return runChecked(node, [...args, 'random']);
    };
    const first = await randomWith('16');
    expect(await randomWith('0x10')).toBe(first);
    expect(await randomWith('17')).not.toBe(first);
  });
});
