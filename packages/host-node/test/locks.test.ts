import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { hostNode } from '@emu390/host-node';
import { describe, expect, it, onTestFinished } from 'vitest';
import { CROSS_GCC, crossCompile, describeWith, EMU390, run, scratchFolder } from '../../../test/support/index.js';
import { O, startGuest } from '../../linux/test/files/guest.js';

const [READ, WRITE, UNLOCK] = [0, 1, 2];
const F = { GETLK: 5, SETLK: 6, SETLKW: 7, OFD_SETLK: 37 };
const LOCK = { SH: 1, EX: 2, NB: 4, UN: 8 };

function range(type: number, start: number, length: number): Buffer {
  const record = Buffer.alloc(32);
  record.writeInt16BE(type);
  record.writeBigInt64BE(BigInt(start), 8);
  record.writeBigInt64BE(BigInt(length), 16);
  return record;
}

function twoMachines() {
  const root = scratchFolder({ file: '', 'directory/inner': '' });
  return [startGuest([hostNode({ root })]), startGuest([hostNode({ root })])];
}

describe('two machines that lock one host file', () => {
  it('get the answers that their owners would get in one machine', () => {
    const machines = twoMachines();
    const ownersOf = (guests, path) =>
      [0, 0, 1, 1].map((index) => ({ guest: guests[index], file: guests[index].call('open', path, O.RDWR | O.CREAT) }));
    const answersOf = (owners) => {
      let state = 1;
      return Array.from({ length: 2000 }, () => {
        state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
        const { guest, file } = owners[(state >>> 8) % 4];
        const type = [READ, READ, WRITE, UNLOCK, UNLOCK, UNLOCK, UNLOCK][(state >>> 10) % 7];
        return guest.call('fcntl', file, F.OFD_SETLK, range(type, (state >>> 16) % 200, state >>> 28));
      });
    };
    const expected = answersOf(ownersOf([machines[0], machines[0]], '/tmp/file'));
    expect(new Set(expected)).toEqual(new Set([0, 'EAGAIN']));
    expect(answersOf(ownersOf(machines, '/file'))).toEqual(expected);
  });

  it('keep a read lock when a write lock needs another descriptor, and lose both at a close', () => {
    const [one, other] = twoMachines();
    const reader = one.call('open', '/file', O.RDONLY);
    one.call('fcntl', reader, F.SETLK, range(READ, 0, 1));
    one.call('fcntl', one.call('open', '/file', O.WRONLY), F.SETLK, range(WRITE, 1, 1));
    const file = other.call('open', '/file', O.RDWR);
    const attempts = () => [0, 1, 2].map((start) => other.call('fcntl', file, F.SETLK, range(WRITE, start, 1)));
    expect(attempts()).toEqual(['EAGAIN', 'EAGAIN', 0]);
    one.call('close', reader);
    expect(attempts()).toEqual([0, 0, 0]);
  });

  it.each(['/file', '/directory'])('share a flock of %s until its last holder has gone', (path) => {
    const [one, other] = twoMachines();
    const [first, second, outsider] = [one, one, other].map((guest) => guest.call('open', path, O.RDONLY));
    const attempt = () => other.call('flock', outsider, LOCK.EX | LOCK.NB);
    expect([one.call('flock', first, LOCK.SH), one.call('flock', second, LOCK.SH), attempt()]).toEqual([
      0,
      0,
      'EAGAIN',
    ]);
    expect([one.call('flock', first, LOCK.UN), attempt()]).toEqual([0, 'EAGAIN']);
    one.machine.dispose();
    expect(attempt()).toBe(0);
  });
});

describeWith(['python3'], "a host program's lock", () => {
  it('is seen and waited for, while the rest of the machine goes on', async () => {
    const root = scratchFolder({ file: '' });
    const script = 'import fcntl, sys; f = open("file", "r+"); fcntl.lockf(f, fcntl.LOCK_EX, 5, 10); print(); input()';
    const holder = spawn('python3', ['-uc', script], { cwd: root });
    onTestFinished(() => void holder.kill());
    await once(holder.stdout, 'data');
    const guest = startGuest([hostNode({ root })]);
    const file = guest.call('open', '/file', O.RDWR);
    const found = range(READ, 0, 0);
    guest.call('fcntl', file, F.GETLK, found);
    expect(found).toEqual(range(WRITE, 10, 5));

    let isGranted = false;
    const waiting = guest.process.call('fcntl', file, F.SETLKW, range(WRITE, 0, 0)).finally(() => {
      isGranted = true;
    });
    const twentyMilliseconds = Buffer.from('00000000000000000000000001312d00', 'hex');
    await guest.kernel.createHostProcess().call('nanosleep', twentyMilliseconds, null);
    expect(isGranted).toBe(false);
    holder.stdin.end('\n');
    expect(Number(await waiting)).toBe(0);
  });
});

describeWith([CROSS_GCC, 'python3'], 'a flock on an inherited descriptor', () => {
  it('stays with the shell when the guest has gone', async () => {
    const program = await crossCompile(
      { name: 'flock.c', text: '#include <sys/file.h>\nint main() { return flock(9, LOCK_EX); }' },
      ['-static'],
    );
    const probe = 'python3 -c "import fcntl; fcntl.flock(open(\'lock\'), fcntl.LOCK_EX | fcntl.LOCK_NB)"; echo $?';
    const script = `("$@" && ${probe}) 9> lock; ${probe}`;
    const cwd = scratchFolder();
    const { stdout } = await run('sh', ['-c', script, 'sh', process.execPath, EMU390, program], { cwd });
    expect(stdout).toBe('1\n0\n');
  });
});
