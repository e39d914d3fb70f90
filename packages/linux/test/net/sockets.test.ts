import { once } from 'node:events';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import {
  COMPILING_ENGINES,
  CROSS_GCC,
  crossCompile,
  describeWith,
  emu390,
  expectSameAsNative,
  scratchFolder,
} from '../../../../test/support/index.js';

const FLAGS = ['-static', '-w'];
const sourceOf = (program) => new URL(`programs/${program}.c`, import.meta.url);
const runInMachine = async (program, options = [], env = {}) =>
  emu390([...options, await crossCompile(sourceOf(program), FLAGS), '/dev/shm'], { env });

describeWith([CROSS_GCC], 'sockets', () => {
  it.each([
    ['unix', '.'],
    ['unix', '/dev/shm'],
    ['inet', '.'],
  ])("answer as the host's do: %s, in %s", async (program, directory) => {
    const { stdout } = await expectSameAsNative(sourceOf(program), {
      args: [directory],
      flags: FLAGS,
      engine: COMPILING_ENGINES,
    });
    expect(stdout.split('\n').length).toBeGreaterThan(100);
  });

  // A host may have no IPv6, so these answers are written out.
  it('speak IPv6, and serve IPv4 from it', async () => {
    const { stdout } = await runInMachine('ipv6');
    expect(stdout.trim().split('\n')).toEqual([
      'both families: ::1 ::ffff:127.0.0.1 EADDRINUSE',
      'IPv6 only: ::1 ECONNREFUSED free',
      'datagram from ::1 with hop limit 7',
    ]);
  });

  it("do not reach the host's servers", async () => {
    const path = join(scratchFolder(), 'server');
    let connections = 0;
    const servers = [{ host: '127.0.0.1', port: 0 }, { path }].map((address) =>
      createServer(() => connections++).listen(address),
    );
    onTestFinished(() => void servers.map((server) => server.close()));
    await Promise.all(servers.map((server) => once(server, 'listening')));
    const { stdout } = await runInMachine('outside', [], { PORT: servers[0].address().port, SOCKET: path });
    expect(stdout.match(/: \w+$/gm)).toEqual([': ECONNREFUSED', ': ECONNREFUSED']);
    expect(connections).toBe(0);
  });

  it('and terminals answer random calls with a result or an errno', async () => {
    expect(await runInMachine('random-calls')).toMatchObject({
      status: 0,
      stderr: '',
      stdout: 'most kinds of call worked\n',
    });
  });

  it('count against the memory limit, and can be nested to any depth', async () => {
    expect(await runInMachine('limits', ['--memory', '64M'])).toMatchObject({
      status: 0,
      stdout: 'nested 5000 deep and freed\nfull buffers end in ENOMEM\nand there is room again\n',
    });
  });
});
