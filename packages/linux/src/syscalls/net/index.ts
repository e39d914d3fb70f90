import { Errno, fail } from '@emu390/core';
import type { Task } from '../../process/task.js';
import type { SyscallName } from '../../s390x/syscall-numbers.js';
import {
  type ArgKind,
  arg,
  argKind,
  defineSyscall,
  type LinuxSyscall,
  listedArguments,
  type RawArguments,
} from '../framework/index.js';
import { connectionCalls } from './connections.js';
import { messageCalls } from './messages.js';

const directCalls: readonly LinuxSyscall[] = [...connectionCalls, ...messageCalls];

/** By their numbers, from 1. One that has fewer arguments than its direct call leaves the rest 0. */
const SUBCALLS: readonly (readonly [name: string, direct: SyscallName, argumentCount: number])[] = [
  ['SYS_SOCKET', 'socket', 3],
  ['SYS_BIND', 'bind', 3],
  ['SYS_CONNECT', 'connect', 3],
  ['SYS_LISTEN', 'listen', 2],
  ['SYS_ACCEPT', 'accept4', 3],
  ['SYS_GETSOCKNAME', 'getsockname', 3],
  ['SYS_GETPEERNAME', 'getpeername', 3],
  ['SYS_SOCKETPAIR', 'socketpair', 4],
  ['SYS_SEND', 'sendto', 4],
  ['SYS_RECV', 'recvfrom', 4],
  ['SYS_SENDTO', 'sendto', 6],
  ['SYS_RECVFROM', 'recvfrom', 6],
  ['SYS_SHUTDOWN', 'shutdown', 2],
  ['SYS_SETSOCKOPT', 'setsockopt', 5],
  ['SYS_GETSOCKOPT', 'getsockopt', 5],
  ['SYS_SENDMSG', 'sendmsg', 3],
  ['SYS_RECVMSG', 'recvmsg', 3],
  ['SYS_ACCEPT4', 'accept4', 4],
  ['SYS_RECVMMSG', 'recvmmsg', 5],
  ['SYS_SENDMMSG', 'sendmmsg', 4],
];

interface Subcall {
  readonly call: LinuxSyscall;
  readonly raw: RawArguments;
}

function readSubcall({ memory }: Task, number: number, address: number): Subcall {
  const [, direct, count] = SUBCALLS[number - 1] ?? fail(Errno.EINVAL);
  const values = Array.from({ length: count }, (_, index) => memory.readU64(address + 8 * index));
  return { call: directCalls.find(({ name }) => name === direct) as LinuxSyscall, raw: listedArguments(values) };
}

const decodeSubcall: ArgKind<Subcall>['decode'] = ({ task, raw }, index) =>
  readSubcall(task, raw.low(index - 1), raw.unsigned(index));

/** Debian's libc makes every socket call through this one. */
const socketcall = defineSyscall({
  name: 'socketcall',
  args: {
    number: argKind(arg.uint.decode, (number) => SUBCALLS[number - 1]?.[0] ?? String(number)),
    subcall: {
      decode: decodeSubcall,
      format(context, index): string {
        const { call, raw } = decodeSubcall(context, index);
        return `[${call.trace(context.task, raw)()}]`;
      },
    } satisfies ArgKind<Subcall>,
  },
  partial: 'As the calls that it stands for',
  run: ({ subcall: { call, raw } }, task) => call.invoke(task, raw),
});

export const NET_SYSCALLS: readonly LinuxSyscall[] = [...directCalls, socketcall];
