import {
  _syscall0,
  _syscall1,
  _syscall2,
  _syscall3,
  _syscall4,
  _syscall5,
  _syscall6,
  c,
  SYSCALL_CALLER,
  SyscallCaller,
  syscallMacros,
  variable,
} from '@emu390/compat-syscall-macros';
import { createMachine, Errno } from '@emu390/core';
import { cpuS390x } from '@emu390/cpu-s390x';
import { arg, defineSyscall, field, KERNEL, linux, Sysinfo } from '@emu390/linux';
import { describe, expect, it, onTestFinished } from 'vitest';

function start() {
  const machine = createMachine({ plugins: [cpuS390x(), linux(), syscallMacros()] });
  onTestFinished(() => machine.dispose());
  return { kernel: machine.resolve(KERNEL), caller: machine.resolve(SYSCALL_CALLER) };
}

describe('_syscallN in TypeScript', () => {
  it('passes values, strings, buffers and variables in every arity', () => {
    const { caller } = start();
    const offset = c.pointer(field.i64);
    const getuid = _syscall0(caller, c.int, 'getuid');
    const memfd = _syscall2(caller, c.int, 'memfd_create', c.string, c.unsignedInt);
    const write = _syscall3(caller, c.long, 'write', c.int, c.buffer, c.long);
    const pread = _syscall4(caller, c.long, 'pread64', c.int, c.buffer, c.long, c.long);
    const prctl = _syscall5(caller, c.int, 'prctl', c.int, c.string, c.long, c.long, c.long);
    const copy = _syscall6(caller, c.long, 'copy_file_range', c.int, offset, c.int, offset, c.long, c.unsignedInt);

    const [fd, bytes] = [memfd('scratch', 0), Buffer.alloc(8)];
    const [from, to] = [variable(field.i64, 1), variable(field.i64, 3)];
    expect([write(fd, Buffer.from('abc'), 3), copy(fd, from, fd, to, 2, 0), pread(fd, bytes, 8, 0)]).toEqual([3, 2, 5]);
    expect([bytes.toString('latin1', 0, 5), from.value, to.value]).toEqual(['abcbc', 3, 5]);
    expect([prctl(15, 'tester', 0, 0, 0), caller.process.task.name, getuid()]).toEqual([0, 'tester', 0]);
  });

  it('returns -1 and sets errno, which a success leaves alone', () => {
    const { caller, kernel } = start();
    const sysinfo = _syscall1(caller, c.int, 'sysinfo', c.pointer(Sysinfo));
    const info = variable(Sysinfo);
    expect([sysinfo(null), caller.errno, sysinfo(info), caller.errno]).toEqual([-1, Errno.EFAULT, 0, Errno.EFAULT]);
    expect(info.value).toMatchObject({ totalram: kernel.totalMemory, procs: 1, mem_unit: 1 });
    expect([_syscall0(caller, c.long, 's390_sthyi')(), caller.errno]).toEqual([-1, Errno.ENOSYS]);
  });

  it("calls a plugin's own call by name, and takes only -4095 to -1 as errors", () => {
    const { caller, kernel } = start();
    kernel.syscalls.add(
      defineSyscall({ name: 'echo', number: 1000, args: { value: arg.exact }, run: ({ value }) => value }),
    );
    const echo = _syscall1(caller, c.exactLong, 'echo', c.long);
    expect([echo(-4096), echo(2n ** 63n - 1n), caller.errno]).toEqual([-4096n, 2n ** 63n - 1n, 0]);
    expect([echo(-4095), caller.errno]).toEqual([-1n, 4095]);
    expect(_syscall1(caller, c.int, 'echo', c.long)(0xffff_fffe)).toBe(-2);
    expect(caller.errno).toBe(4095);
  });

  it('waits for a call that blocks, if asked to', async () => {
    const { caller } = start();
    const poll = _syscall3(caller, c.int, 'poll', c.buffer, c.long, c.int);
    expect(() => poll(null, 0, 5)).toThrow('would block');
    expect(await poll.async(null, 0, 5)).toBe(0);
  });

  it('acts as another user through another caller, with its own errno', () => {
    const { caller, kernel } = start();
    const nobody = new SyscallCaller(kernel, { user: { uid: 65534, gid: 65534 } });
    const setuid = (who) => _syscall1(who, c.int, 'setuid', c.int)(5);
    expect([setuid(nobody), nobody.errno, setuid(caller), caller.errno]).toEqual([-1, Errno.EPERM, 0, 0]);
  });

  it('explains a misuse that JavaScript lets through', () => {
    const { caller } = start();
    const fstat = _syscall2(caller, c.int, 'fstat', c.int, c.pointer(Sysinfo));
    expect(() => fstat(0)).toThrow('arguments of fstat: expected 2, but got 1');
    expect(() => fstat(0.5, null)).toThrow('argument 1 of fstat must be an integer, not 0.5');
    expect(() => fstat(0, variable(field.u8))).toThrow('argument 2 of fstat must be a variable of 112 bytes');
    expect(() => _syscall1(caller, c.int, 'close')).toThrow('_syscall1(close): expected 1, but got 0');
    expect(() => _syscall0(caller, c.int, 'getpdi')()).toThrow('"getpdi"');
  });
});
