import { spawn } from 'node:child_process';
import { once } from 'node:events';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { expect, it, vi } from 'vitest';
import { DEBIAN_ROOT, describeWith, EMU390, run, scratchFolder } from '../../../test/support/index.js';

const BUSYBOX = join(DEBIAN_ROOT, 'bin/busybox');
const GUEST = [EMU390, '-L', DEBIAN_ROOT, BUSYBOX];

/** Runs a script in the host's bash, where `guest` runs an applet of the s390x busybox. */
async function shell(script) {
  const prelude =
    'set -o pipefail; node=$1 emu390=$2 root=$3; guest() { "$node" "$emu390" -L "$root" "$root/bin/busybox" "$@"; }; ';
  const cwd = scratchFolder({ lines: 'one\ntwo\nthree\n' });
  const { stdout, stderr, status } = await run(
    'bash',
    ['-c', prelude + script, 'bash', process.execPath, EMU390, DEBIAN_ROOT],
    {
      cwd,
    },
  );
  expect({ stderr, status }).toEqual({ stderr: '', status: 0 });
  return stdout;
}

describeWith([DEBIAN_ROOT], "the host's descriptors", () => {
  it('leave unread input for the next command, in a pipe and in a file', async () => {
    const both = `{ guest sh -c 'read line; echo "got $line"'; cat; }`;
    expect(await shell(`{ sleep 1; cat lines; } | ${both}; ${both} < lines`)).toBe('got one\ntwo\nthree\n'.repeat(2));
  });

  it('share a position with the shell, and between output and error', async () => {
    const script = `{ echo 1; guest sh -c 'echo 2; echo 3 >&2; echo 4'; echo 5; } > log 2>&1; guest echo 6 >> log; cat log`;
    expect(await shell(script)).toBe('1\n2\n3\n4\n5\n6\n');
  });

  it('carry every byte through full pipes', async () => {
    const script =
      'head -c 3000000 /dev/urandom > data; cat data | guest cat | { sleep 1; cat; } | cmp - data && echo same';
    expect(await shell(script)).toBe('same\n');
  });

  it('end a writer whose reader has gone with SIGPIPE', async () => {
    expect(await shell('guest yes | head -1; echo $?')).toBe('y\n141\n');
  });

  it('can be opened again through /dev, but give no more than the shell gave', async () => {
    const script = `guest sh -c 'head -1 /dev/stdin > /dev/stdout; { echo lost > /dev/stdin; } 2>/dev/null; cat' < lines | cat`;
    expect(await shell(script)).toBe('one\none\ntwo\nthree\n');
  });

  it('include those above 2', async () => {
    expect(await shell('guest cat <(echo substituted) /dev/fd/7 7< lines')).toBe('substituted\none\ntwo\nthree\n');
  });

  it('reach other processes through a FIFO of the host', async () => {
    const script = 'mkfifo in out; guest sh -c "cat in > out" & { sleep 1; echo through > in; } & cat out; wait';
    expect(await shell(script)).toBe('through\n');
  });

  it('hold a writer back while nobody reads, and let other processes run meanwhile', async () => {
    const cwd = scratchFolder();
    const script = '{ head -c 5000000 /dev/zero; : > finished; } & sleep 1; read word; echo "$word" > heard; wait';
    const child = spawn(process.execPath, [...GUEST, 'sh', '-c', script], { cwd, timeout: 100_000 });
    child.stdin.end('hello\n');
    await vi.waitFor(() => expect(fs.readdirSync(cwd)).toEqual(['heard']), { timeout: 90_000 });
    let received = 0;
    child.stdout.on('data', (chunk) => {
      received += chunk.length;
    });
    expect(await once(child, 'close')).toEqual([0, null]);
    expect(received).toBe(5_000_000);
  });
});
