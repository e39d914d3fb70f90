import { spawn } from 'node:child_process';
import { once } from 'node:events';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { hostNode } from '@emu390/host-node';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import {
  COMPILING_ENGINES,
  CROSS_GCC,
  crossCompile,
  describeWith,
  EMU390,
  expectSameAsNative,
  run,
  scratchFolder,
} from '../../../test/support/index.js';
import { O, startGuest } from '../../linux/test/files/guest.js';

const PAGE = 4096;
const MAPPER = new URL('programs/mapper.c', import.meta.url);
const SHARED = { shared: true, writable: true };

describeWith([CROSS_GCC], "a guest's shared mapping of a host file", () => {
  async function converse() {
    const path = join(scratchFolder({ file: 'a.' }), 'file');
    const program = await crossCompile(MAPPER, ['-static']);
    const child = spawn(process.execPath, [EMU390, '--engine', 'native', program, 'converse', path]);
    onTestFinished(() => void child.kill('SIGKILL'));
    const holds = (text: string) => vi.waitFor(() => expect(fs.readFileSync(path, 'utf8')).toBe(text), 60_000);
    await holds('aa');
    return { path, child, holds };
  }

  it("shows the host's writes, and keeps its stores when the emulator is killed", async () => {
    const { path, child, holds } = await converse();
    fs.writeFileSync(path, 'b', { flag: 'r+' });
    await holds('bb');
    child.kill('SIGKILL');
    await once(child, 'close');
    await holds('bb');
  });

  it('gives SIGBUS once the host has cut the file', async () => {
    const { path, child } = await converse();
    fs.truncateSync(path);
    expect(String(await once(child.stderr, 'data'))).toContain('SIGBUS');
  });

  it('gives way, as a private one does, when the machine runs short', async () => {
    const files = { one: Buffer.alloc(32 * 2 ** 20), other: Buffer.alloc(32 * 2 ** 20, 1) };
    const options = { files, emulatorOptions: ['--memory', '20M'], engine: COMPILING_ENGINES };
    await expectSameAsNative(MAPPER, { args: ['crowd', 'one', 'other'], ...options });
  });

  it('that is a copy and cannot be saved at exit gives a message and a status', async () => {
    const cwd = scratchFolder({ file: Buffer.alloc(2 ** 24) });
    const command = [process.execPath, EMU390, '--engine', 'wasm', await crossCompile(MAPPER, ['-static'])];
    const script = 'trap "" XFSZ; ulimit -f 16000; exec "$@" store file';
    const { status, stderr } = await run('sh', ['-c', script, 'sh', ...command], { cwd });
    expect(stderr).toMatch(/cannot save changes to the mapped file .*file: EFBIG/);
    expect(status).toBe(125);
  });
});

describe('a host file that is mapped shared', () => {
  function start(engine: string, size = PAGE) {
    const root = scratchFolder({ file: '' });
    fs.truncateSync(join(root, 'file'), size);
    const guest = startGuest([hostNode({ root })], { engine, memory: 2 ** 30 });
    const notices: string[] = [];
    guest.kernel.events.notice.subscribe((notice) => notices.push(notice));
    return { root, guest, notices, memory: guest.process.task.memory, file: guest.call('open', '/file', O.RDWR) };
  }

  it("takes one descriptor and a bounded number of the host's mappings, however large it is", () => {
    const [runs, stride] = [9000, 16 * PAGE];
    const { guest, memory, file } = start('native', runs * stride);
    const address = guest.map(file, runs * stride, SHARED);
    const descriptors = fs.readdirSync('/dev/fd').length;
    memory.writeU8(address, 7);
    for (let index = 1; index < runs; index++) memory.translate(address + index * stride, 'read');
    expect(fs.readdirSync('/dev/fd').length).toBe(descriptors + 1);
    expect(guest.kernel.vfs.pagePool.directRuns).toBeLessThan(runs);
    expect(memory.readU8(address)).toBe(7);
    guest.call('munmap', address, runs * stride);
    expect([fs.readdirSync('/dev/fd').length, guest.kernel.vfs.pagePool.directRuns]).toEqual([descriptors, 0]);
  });

  it('shows its stores to the host and to mappings that were there before, at once', () => {
    const { root, guest, memory, file } = start('native');
    const earlier = [guest.map(file, PAGE), guest.map(guest.call('open', '/file', O.RDONLY), PAGE, { shared: true })];
    const firstBytes = () => earlier.map((address) => memory.readU8(address));
    expect(firstBytes()).toEqual([0, 0]);
    const writable = guest.map(file, PAGE, SHARED);
    memory.writeU8(writable, 1);
    expect([...firstBytes(), fs.readFileSync(join(root, 'file'))[0]]).toEqual([1, 1, 1]);
    guest.call('munmap', writable, PAGE);
    expect(firstBytes()).toEqual([1, 1]);
  });

  it.each([
    ['native', []],
    ['wasm', [expect.stringMatching(/^the shared mapping of .*file is only a copy/)]],
  ])('and locked is a risk only if the engine copies it (%s)', (engine, expected) => {
    const { guest, notices, file } = start(engine);
    guest.map(file, PAGE, SHARED);
    expect(notices).toEqual([]);
    expect([guest.call('flock', file, 2), guest.call('flock', file, 1)]).toEqual([0, 0]);
    expect(notices).toEqual(expected);
  });
});
