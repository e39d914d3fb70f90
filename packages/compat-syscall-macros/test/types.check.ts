// What the compiler must accept and refuse. `npm run typecheck` checks this file; nothing runs it.
import { _syscall0, _syscall1, _syscall2, c, type SyscallCaller, variable } from '@emu390/compat-syscall-macros';
import { field, Sysinfo } from '@emu390/linux';

export function uses(caller: SyscallCaller): [number, bigint, Promise<number>] {
  const sysinfo = _syscall1(caller, c.int, 'sysinfo', c.pointer(Sysinfo));
  const kill = _syscall2(caller, c.int, 'kill', c.int, c.int);
  // @ts-expect-error A type is missing.
  _syscall2(caller, c.int, 'kill', c.int);
  // @ts-expect-error A type too many.
  _syscall0(caller, c.int, 'getpid', c.int);
  // @ts-expect-error An argument is missing.
  kill(1);
  // @ts-expect-error An argument too many.
  kill(1, 2, 3);
  // @ts-expect-error A string is no int.
  kill('1', 2);
  // @ts-expect-error The variable has another type.
  sysinfo(variable(field.u64));
  return [sysinfo(variable(Sysinfo)), _syscall0(caller, c.exactLong, 'getpid')(), kill.async(1, 0n)];
}
