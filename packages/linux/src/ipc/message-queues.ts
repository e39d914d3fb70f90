import { Errno, fail } from '@emu390/core';
import { field, struct } from '../abi/struct.js';
import type { MemoryCharge } from '../memory/kernel-memory.js';
import { type Blocking, waitUntil } from '../process/blocking.js';
import type { Task } from '../process/task.js';
import { arg, argKind, defineSyscall } from '../syscalls/framework/index.js';
import { requireCapability } from '../syscalls/process/lookup.js';
import { May } from '../vfs/mode.js';
import { IPC_64, IpcCommand, IpcFlag, IpcObject, Permissions, secondsNow } from './ipc-table.js';

/** `struct msqid64_ds` */
const Status = struct({
  permissions: Permissions,
  sendTime: field.i64,
  receiveTime: field.i64,
  changeTime: field.i64,
  bytes: field.u64,
  count: field.u64,
  capacity: field.u64,
  senderPid: field.i32,
  receiverPid: field.i32,
  unused: field.bytes(16),
});
const Header = struct({ type: field.exact64 });

export const LONGEST_MESSAGE = 8192;
export const DEFAULT_CAPACITY = 16384;
const MESSAGE_OVERHEAD = 256;
const Flag = { IPC_NOWAIT: IpcFlag.IPC_NOWAIT, MSG_NOERROR: 0o10000, MSG_EXCEPT: 0o20000, MSG_COPY: 0o40000 } as const;

interface Message {
  readonly type: bigint;
  readonly text: Uint8Array;
  readonly charge: MemoryCharge;
}

export class MessageQueue extends IpcObject {
  readonly messages: Message[] = [];
  bytes = 0;
  capacity = DEFAULT_CAPACITY;
  sendTime = 0;
  receiveTime = 0;
  senderPid = 0;
  receiverPid = 0;

  get count(): number {
    return this.messages.length;
  }

  /** @returns Whether there was room. */
  send(task: Task, type: bigint, text: Uint8Array): boolean {
    if (this.bytes + text.length > this.capacity || this.count >= this.capacity) return false;
    this.messages.push({ type, text, charge: task.kernel.memory.charge(text.length + MESSAGE_OVERHEAD) });
    this.bytes += text.length;
    this.sendTime = secondsNow(task);
    this.senderPid = task.process.pid;
    this.changed.emit();
    return true;
  }

  find(type: bigint, flags: number): Message | undefined {
    const { messages } = this;
    if (flags & Flag.MSG_COPY) return messages[Number(type)];
    if (type === 0n) return messages[0];
    if (type > 0) return messages.find((message) => (message.type === type) === !(flags & Flag.MSG_EXCEPT));
    return messages.filter((message) => message.type <= -type).sort((one, other) => Number(one.type - other.type))[0];
  }

  take(task: Task, message: Message): void {
    this.messages.splice(this.messages.indexOf(message), 1);
    message.charge.dispose();
    this.bytes -= message.text.length;
    this.receiveTime = secondsNow(task);
    this.receiverPid = task.process.pid;
    this.changed.emit();
  }

  override remove(forget: () => void): void {
    for (const { charge } of this.messages.splice(0)) charge.dispose();
    super.remove(forget);
  }
}

/** Waits until `attempt` gives something, or fails with `busy` if the caller will not wait. */
function* waitOn<Result>(
  queue: MessageQueue,
  flags: number,
  busy: number,
  attempt: () => Result | undefined,
): Blocking<Result> {
  const outcome = yield* waitUntil({ on: [queue.changed], interrupted: Errno.EINTR }, () => {
    if (queue.isRemoved) fail(Errno.EIDRM);
    return attempt() ?? (flags & Flag.IPC_NOWAIT ? fail(busy) : undefined);
  });
  return outcome as Result;
}

const msgget = defineSyscall({
  name: 'msgget',
  args: { key: arg.int, flags: arg.flags(IpcFlag) },
  run: ({ key, flags }, task) =>
    task.kernel.ipc.queues.open(task, key, flags, () => new MessageQueue(task, key, flags)),
});

const msgsnd = defineSyscall({
  name: 'msgsnd',
  args: { id: arg.int, message: arg.inPointer(Header), length: arg.size, flags: arg.flags(Flag) },
  run({ id, message, length, flags }, task) {
    const { type } = Header.read(task.memory, message);
    if (BigInt.asIntN(64, type) < 1 || length > LONGEST_MESSAGE) fail(Errno.EINVAL);
    const text = task.memory.read(message + Header.size, length);
    const queue = task.kernel.ipc.queues.get(id);
    queue.checkAccess(task, May.write);
    return waitOn(queue, flags, Errno.EAGAIN, () => (queue.send(task, type, text) ? 0 : undefined));
  },
});

const typeArgument = argKind(({ raw }, index) => BigInt.asIntN(64, raw.exact(index)));

const msgrcv = defineSyscall({
  name: 'msgrcv',
  args: { id: arg.int, buffer: arg.outPointer(Header), length: arg.long, type: typeArgument, flags: arg.flags(Flag) },
  *run({ id, buffer, length, type, flags }, task) {
    const copies = (flags & Flag.MSG_COPY) !== 0;
    if (length < 0 || (copies && (flags & Flag.MSG_EXCEPT || !(flags & Flag.IPC_NOWAIT)))) fail(Errno.EINVAL);
    const queue = task.kernel.ipc.queues.get(id);
    queue.checkAccess(task, May.read);
    const message = yield* waitOn(queue, flags, Errno.ENOMSG, () => queue.find(type, flags));
    if (message.text.length > length && !(flags & Flag.MSG_NOERROR)) fail(Errno.E2BIG);
    if (!copies) queue.take(task, message);
    else if (message.text.length > length) fail(Errno.EINVAL);
    const text = message.text.subarray(0, length);
    Header.write(task.memory, buffer, message);
    task.memory.write(buffer + Header.size, text);
    return text.length;
  },
});

const Command = { ...IpcCommand, MSG_STAT: 11, MSG_INFO: 12, MSG_STAT_ANY: 13 } as const;

/** `struct msginfo`. MSG_INFO fills in what is in use as well. */
const Summary = struct({
  ...{ queues: field.i32, messages: field.i32, longestMessage: field.i32, capacity: field.i32, mostQueues: field.i32 },
  ...{ segmentSize: field.i32, bytes: field.i32, segments: field.u16 },
});

function summarise(task: Task, address: number, showsUse: boolean): number {
  const { kernel, memory } = task;
  const queues = showsUse ? kernel.ipc.queues.list() : [];
  Summary.write(memory, address, {
    ...{ longestMessage: LONGEST_MESSAGE, capacity: DEFAULT_CAPACITY, mostQueues: kernel.ipc.queues.most(task) },
    queues: queues.length,
    messages: queues.reduce((sum, { count }) => sum + count, 0),
    bytes: queues.reduce((sum, { bytes }) => sum + bytes, 0),
  });
  return kernel.ipc.queues.highestIndex;
}

const msgctl = defineSyscall({
  name: 'msgctl',
  args: { id: arg.int, command: arg.choice(Command), buffer: arg.pointer },
  run({ id, command: given, buffer }, task) {
    const { queues } = task.kernel.ipc;
    const command = given & ~IPC_64;
    if (command === Command.IPC_INFO || command === Command.MSG_INFO) {
      return summarise(task, buffer, command === Command.MSG_INFO);
    }
    if (command === Command.MSG_STAT || command === Command.MSG_STAT_ANY) {
      const describe = (queue: MessageQueue): void => Status.write(task.memory, buffer, queue);
      return queues.describeAt(task, id, command === Command.MSG_STAT, describe);
    }
    const queue = queues.get(id);
    switch (command) {
      case IpcCommand.IPC_RMID:
        return queues.remove(task, id);
      case IpcCommand.IPC_SET: {
        const { permissions, capacity } = Status.read(task.memory, buffer);
        if (capacity > DEFAULT_CAPACITY) requireCapability(task, 'CAP_SYS_RESOURCE');
        queue.setPermissions(task, permissions);
        queue.capacity = capacity;
        return queue.changed.emit();
      }
      case IpcCommand.IPC_STAT:
        queue.checkAccess(task, May.read);
        return Status.write(task.memory, buffer, queue);
      default:
        return fail(Errno.EINVAL);
    }
  },
});

export const messageCalls = [msgget, msgsnd, msgrcv, msgctl];
