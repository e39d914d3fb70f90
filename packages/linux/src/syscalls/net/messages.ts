import { Errno, fail } from '@emu390/core';
import { field, struct } from '../../abi/struct.js';
import { fromTimespec, Timespec, toTimespec } from '../../abi/time.js';
import { MAX_ADDRESS_LENGTH, MessageFlag } from '../../net/constants.js';
import { ControlWriter, MAX_CONTROL_LENGTH, parseControl } from '../../net/control-messages.js';
import type { Incoming, Outgoing } from '../../net/message.js';
import { releaseFiles } from '../../net/packet-queue.js';
import { retained } from '../../net/socket.js';
import type { SocketFile } from '../../net/socket-file.js';
import type { Blocking } from '../../process/blocking.js';
import type { Task } from '../../process/task.js';
import type { IoBuffer } from '../../vfs/io-buffer.js';
import { keepProgress } from '../../vfs/transfer.js';
import { guestBuffer, guestVectors, holding } from '../files/arguments.js';
import { arg, defineSyscall } from '../framework/index.js';
import {
  messageFlagsArgument,
  optionalAddressArgument,
  readAddress,
  socketArgument,
  writeAddress,
} from './arguments.js';

const MessageHeader = struct({
  name: field.u64,
  nameLength: field.i32,
  vectors: field.u64,
  vectorCount: field.u64,
  control: field.u64,
  controlLength: field.u64,
  flags: field.u32,
});
/** `struct mmsghdr` */
const BatchEntry = struct({ header: MessageHeader, length: field.u32 });

const { MSG_DONTWAIT, MSG_TRUNC, MSG_CTRUNC, MSG_OOB, MSG_ERRQUEUE, MSG_WAITFORONE, MSG_CMSG_CLOEXEC } = MessageFlag;
/** Of vectors in a message, and of messages in a batch. */
const UIO_MAXIOV = 1024;
const NO_ADDRESS = new Uint8Array(0);

function* send(file: SocketFile, given: Outgoing): Blocking<number> {
  const message = { ...given, flags: given.flags | file.messageFlags };
  const attempt = (): void => file.socket.send(message);
  // Another thread may close the descriptors that are being passed while this waits.
  const { files } = retained(message.ancillary ?? {});
  try {
    if (message.flags & MSG_DONTWAIT) attempt();
    else yield* file.waitFor('sendTimeout', message.task, attempt);
  } catch (error) {
    keepProgress(message.buffer, error);
  } finally {
    releaseFiles(files);
  }
  return message.buffer.done;
}

/** @param report Tells the caller about the message, while the files that came with it are still open. */
function* receive(
  file: SocketFile,
  { buffer, flags }: Incoming,
  task: Task,
  report: (message: Incoming) => void,
): Blocking<number> {
  const message: Incoming = { buffer, flags: flags | file.messageFlags };
  const attempt = (): void => file.socket.receive(message);
  if (flags & MSG_ERRQUEUE) fail(Errno.EAGAIN);
  try {
    try {
      if (message.flags & MSG_DONTWAIT) attempt();
      else yield* file.waitFor('receiveTimeout', task, attempt);
    } catch (error) {
      keepProgress(buffer, error);
    }
    report(message);
  } finally {
    releaseFiles(message.ancillary?.files);
  }
  return flags & MSG_TRUNC ? (message.wholeLength ?? buffer.done) : buffer.done;
}

function vectorsOf({ memory }: Task, header: { vectors: number; vectorCount: number }): IoBuffer {
  return header.vectorCount > UIO_MAXIOV
    ? fail(Errno.EMSGSIZE)
    : guestVectors(memory, header.vectors, header.vectorCount);
}

function sendMessage(file: SocketFile, address: number, flags: number, task: Task): Blocking<number> {
  const { memory } = task;
  const header = MessageHeader.read(memory, address);
  const { name, nameLength, control, controlLength } = header;
  const to = name && nameLength ? readAddress(memory, name, Math.min(nameLength, MAX_ADDRESS_LENGTH)) : undefined;
  const buffer = vectorsOf(task, header);
  if (controlLength > MAX_CONTROL_LENGTH) fail(Errno.ENOBUFS);
  const ancillary = parseControl(memory.read(control, controlLength), file.socket, task);
  return send(file, { buffer, flags, task, to, ancillary });
}

function receiveMessage(file: SocketFile, address: number, flags: number, task: Task): Blocking<number> {
  const { memory } = task;
  const header = MessageHeader.read(memory, address);
  if (header.name && header.nameLength < 0) fail(Errno.EINVAL);
  const member = (name: keyof typeof header): number => address + MessageHeader.offsetOf(name);
  return receive(file, { buffer: vectorsOf(task, header), flags }, task, (message) => {
    const { from = NO_ADDRESS, ancillary = {}, wholeLength = 0, buffer } = message;
    const control = new ControlWriter(task, header.control, header.controlLength);
    control.write(ancillary, file.socket, (flags & MSG_CMSG_CLOEXEC) !== 0);
    if (header.name) writeAddress(memory, from, header.name, member('nameLength'));
    const losses = (wholeLength > buffer.done ? MSG_TRUNC : 0) | (control.isTruncated ? MSG_CTRUNC : 0);
    memory.writeU32(member('flags'), losses | (flags & (MSG_OOB | MSG_CMSG_CLOEXEC)));
    memory.writeU64(member('controlLength'), control.length);
  });
}

/** Moves messages until one fails, which is an error only if it is the first. */
function* batch(
  { entries, count }: { readonly entries: number; readonly count: number },
  { memory }: Task,
  move: (header: number, index: number) => Blocking<number>,
  isOver = (): boolean => false,
): Blocking<number> {
  let done = 0;
  try {
    while (done < Math.min(count, UIO_MAXIOV) && !(done > 0 && isOver())) {
      const entry = entries + done * BatchEntry.size;
      memory.writeU32(entry + BatchEntry.offsetOf('length'), yield* move(entry, done));
      done++;
    }
  } catch (error) {
    keepProgress({ done }, error);
  }
  return done;
}

const sendto = defineSyscall({
  name: 'sendto',
  args: {
    file: socketArgument,
    buffer: arg.inBuffer('count'),
    count: arg.size,
    flags: messageFlagsArgument,
    to: optionalAddressArgument,
    length: arg.int,
  },
  run: ({ file, buffer, count, flags, to }, task) =>
    send(file, { buffer: guestBuffer(task, buffer, count), flags, task, to: to?.length ? to : undefined }),
});

const recvfrom = defineSyscall({
  name: 'recvfrom',
  args: {
    file: socketArgument,
    buffer: arg.outBuffer,
    count: arg.size,
    flags: messageFlagsArgument,
    address: arg.pointer,
    lengthPointer: arg.pointer,
  },
  run: ({ file, buffer, count, flags, address, lengthPointer }, task) =>
    receive(file, { buffer: guestBuffer(task, buffer, count), flags }, task, ({ from = NO_ADDRESS }) => {
      if (address !== 0) writeAddress(task.memory, from, address, lengthPointer);
    }),
});

const messageArguments = { file: socketArgument, header: arg.inPointer(MessageHeader), flags: messageFlagsArgument };
const batchArguments = { file: socketArgument, entries: arg.pointer, count: arg.uint, flags: messageFlagsArgument };

const sendmsg = defineSyscall({
  name: 'sendmsg',
  args: messageArguments,
  run: ({ file, header, flags }, task) => sendMessage(file, header, flags, task),
});

const recvmsg = defineSyscall({
  name: 'recvmsg',
  args: messageArguments,
  run: ({ file, header, flags }, task) => receiveMessage(file, header, flags, task),
});

const sendmmsg = defineSyscall({
  name: 'sendmmsg',
  args: batchArguments,
  run: (args, task) =>
    holding(
      [args.file],
      batch(args, task, (header) => sendMessage(args.file, header, args.flags, task)),
    ),
});

const recvmmsg = defineSyscall({
  name: 'recvmmsg',
  args: { ...batchArguments, timeout: arg.inPointer(Timespec) },
  *run(args, task) {
    const { file, flags, timeout } = args;
    const { memory, kernel } = task;
    const end =
      kernel.clock.monotonic() + (timeout ? fromTimespec(Timespec.read(memory, timeout)) : Number.POSITIVE_INFINITY);
    const left = (): number => Math.max(0, end - kernel.clock.monotonic());
    const move = (header: number, index: number): Blocking<number> =>
      receiveMessage(file, header, flags | (index > 0 && flags & MSG_WAITFORONE ? MSG_DONTWAIT : 0), task);
    // As on Linux, the time limit is only looked at between messages.
    const count = yield* holding(
      [file],
      batch(args, task, move, () => left() === 0),
    );
    if (timeout) Timespec.write(memory, timeout, toTimespec(left()));
    return count;
  },
});

export const messageCalls = [sendto, recvfrom, sendmsg, recvmsg, sendmmsg, recvmmsg];
