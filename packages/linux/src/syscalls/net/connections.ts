import { Errno, fail } from '@emu390/core';
import { Family, Shutdown } from '../../net/constants.js';
import { getOption, setOption } from '../../net/option-access.js';
import type { Socket } from '../../net/socket.js';
import { SocketFile } from '../../net/socket-file.js';
import { UnixDatagramSocket } from '../../net/unix/datagram-socket.js';
import { UnixStreamSocket } from '../../net/unix/stream-socket.js';
import type { Blocking } from '../../process/blocking.js';
import type { Task } from '../../process/task.js';
import { allowOnly } from '../files/arguments.js';
import { type ArgValues, arg, defineSyscall, type LinuxSyscall } from '../framework/index.js';
import { addressArgument, SocketFlag, socketArgument, TYPE_MASK, typeArgument, writeAddress } from './arguments.js';

const KNOWN_FLAGS = SocketFlag.SOCK_NONBLOCK | SocketFlag.SOCK_CLOEXEC;
/** No option's value is longer. */
const MAX_OPTION_LENGTH = 64;

const creationArguments = { family: arg.choice(Family), type: typeArgument, protocol: arg.int };

function createFile({ family, type, protocol }: ArgValues<typeof creationArguments>, task: Task): SocketFile {
  allowOnly(type, TYPE_MASK | KNOWN_FLAGS);
  return new SocketFile(task, task.kernel.network.createSocket({ family, type: type & TYPE_MASK, protocol }), type);
}

function install(task: Task, file: SocketFile, flags: number): number {
  return task.files.add(task, file, (flags & SocketFlag.SOCK_CLOEXEC) !== 0);
}

const socket = defineSyscall({
  name: 'socket',
  args: creationArguments,
  partial: 'Unix sockets; TCP and UDP on a loopback inside the machine; netlink only to list interfaces.',
  run: (args, task) => install(task, createFile(args, task), args.type),
});

const socketpair = defineSyscall({
  name: 'socketpair',
  args: { ...creationArguments, descriptors: arg.pointer },
  run(args, task) {
    const { files, memory } = task;
    const descriptors: number[] = [];
    const open = (): Socket => {
      const file = createFile(args, task);
      descriptors.push(install(task, file, args.type));
      return file.socket;
    };
    try {
      const [one, other] = [open(), open()];
      if (one instanceof UnixStreamSocket) one.pairWith(other as UnixStreamSocket, task);
      else if (one instanceof UnixDatagramSocket) one.pairWith(other as UnixDatagramSocket, task);
      else fail(Errno.EOPNOTSUPP);
      for (const [index, descriptor] of descriptors.entries())
        memory.writeU32(args.descriptors + 4 * index, descriptor);
    } catch (error) {
      for (const descriptor of descriptors) files.close(descriptor);
      throw error;
    }
  },
});

const bind = defineSyscall({
  name: 'bind',
  args: { file: socketArgument, address: addressArgument, length: arg.int },
  run: ({ file, address }, task) => file.socket.name.bind(address, task),
});

const listen = defineSyscall({
  name: 'listen',
  args: { file: socketArgument, backlog: arg.int },
  run: ({ file, backlog }, task) => file.socket.listen(backlog, task),
});

const connect = defineSyscall({
  name: 'connect',
  args: { file: socketArgument, address: addressArgument, length: arg.int },
  run({ file, address }, task) {
    const blocks = !file.isNonBlocking;
    const attempt = (): void => file.socket.connect(address, task, blocks);
    return blocks ? file.waitFor('sendTimeout', task, attempt) : attempt();
  },
});

const nameArguments = { file: socketArgument, address: arg.pointer, lengthPointer: arg.pointer };

const accept4 = defineSyscall({
  name: 'accept4',
  args: { ...nameArguments, flags: arg.flags(SocketFlag) },
  run({ file, address, lengthPointer, flags }, task): number | Blocking<number> {
    allowOnly(flags, KNOWN_FLAGS);
    const attempt = (): number => {
      // A connection that could get no descriptor stays in the queue.
      task.files.nextFree(task);
      const accepted = new SocketFile(task, file.socket.accept(), flags);
      try {
        if (address !== 0) writeAddress(task.memory, accepted.socket.remoteAddress, address, lengthPointer);
        return install(task, accepted.retain(), flags);
      } finally {
        accepted.release();
      }
    };
    return file.isNonBlocking ? attempt() : file.waitFor('receiveTimeout', task, attempt);
  },
});

function nameGetter(name: 'getsockname' | 'getpeername', addressOf: (socket: Socket) => Uint8Array): LinuxSyscall {
  return defineSyscall({
    name,
    args: nameArguments,
    run: ({ file, address, lengthPointer }, { memory }) =>
      writeAddress(memory, addressOf(file.socket), address, lengthPointer),
  });
}

const shutdown = defineSyscall({
  name: 'shutdown',
  args: { file: socketArgument, how: arg.choice(Shutdown) },
  run: ({ file, how }) => file.socket.shutdown(how >>> 0 > Shutdown.SHUT_RDWR ? fail(Errno.EINVAL) : how),
});

const optionArguments = { file: socketArgument, level: arg.int, name: arg.int, value: arg.pointer };
const PARTIAL_OPTIONS =
  'Options that tune a real network are kept but change nothing. No multicast or filters, and no timestamps on streams.';

const setsockopt = defineSyscall({
  name: 'setsockopt',
  args: { ...optionArguments, length: arg.int },
  partial: PARTIAL_OPTIONS,
  run({ file, level, name, value, length }, task) {
    if (length < 0) fail(Errno.EINVAL);
    setOption(file.socket, level, name, task.memory.read(value, Math.min(length, MAX_OPTION_LENGTH)), task);
  },
});

const getsockopt = defineSyscall({
  name: 'getsockopt',
  args: { ...optionArguments, lengthPointer: arg.pointer },
  partial: PARTIAL_OPTIONS,
  run({ file, level, name, value, lengthPointer }, { memory }) {
    const room = memory.readU32(lengthPointer) | 0;
    writeAddress(memory, getOption(file.socket, level, name).subarray(0, room), value, lengthPointer);
  },
});

export const connectionCalls = [
  socket,
  socketpair,
  bind,
  listen,
  connect,
  accept4,
  nameGetter('getsockname', ({ name }) => name.address),
  nameGetter('getpeername', ({ peerAddress }) => peerAddress),
  shutdown,
  setsockopt,
  getsockopt,
];
