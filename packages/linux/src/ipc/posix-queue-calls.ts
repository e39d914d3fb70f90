import { Errno, fail } from '@emu390/core';
import type { ByteString } from '../abi/byte-string.js';
import { field, struct } from '../abi/struct.js';
import { fromTimespec, Timespec } from '../abi/time.js';
import { succeeds } from '../failures.js';
import { RouteSocket } from '../net/route-socket.js';
import { SocketFile } from '../net/socket-file.js';
import { type Blocking, waitUntil } from '../process/blocking.js';
import type { Task } from '../process/task.js';
import { isSignal } from '../signals/signal.js';
import { allowOnly, holding, openFlagsArgument } from '../syscalls/files/arguments.js';
import { arg, defineSyscall } from '../syscalls/framework/index.js';
import { Notify, SignalEvent } from '../syscalls/time/timers.js';
import { ClockId, deadlineOn } from '../time/clocks.js';
import { actsAsOwner, checkAccess } from '../vfs/attributes.js';
import type { Dentry } from '../vfs/dentry.js';
import { FileType, May, PERMISSION_BITS } from '../vfs/mode.js';
import { ACCESS_MODE, OpenFlag, opensForReading, opensForWriting } from '../vfs/open-flags.js';
import { isOrdinaryName, NAME_MAX } from '../vfs/path-walk.js';
import { findQueueFile, PosixQueue, QueueFile, type QueueShape } from './posix-queue.js';

/** `struct mq_attr` */
const Attributes = struct({
  flags: field.i64,
  capacity: field.i64,
  longestMessage: field.i64,
  count: field.i64,
  unused: field.bytes(32),
});

/** Also the most that a process may ask for without CAP_SYS_RESOURCE. */
export const DEFAULT_SHAPE: QueueShape = { capacity: 10, longestMessage: 8192 };
const LARGEST_SHAPE: QueueShape = { capacity: 65536, longestMessage: 16 * 2 ** 20 };
export const MOST_QUEUES = 256;
const PRIORITY_LIMIT = 32768;
const { O_CREAT, O_EXCL, O_NONBLOCK } = OpenFlag;

/** A machine's POSIX message queues, by name. */
export class PosixQueues {
  readonly names = new Map<ByteString, Dentry>();
  private device: number | undefined;
  private made = 0;

  create(task: Task, name: ByteString, mode: number, shape: QueueShape): Dentry {
    const { vfs } = task.kernel;
    const isPrivileged = task.hasCapability('CAP_SYS_RESOURCE');
    if (this.names.size >= (task.kernel.tuning.mostPosixQueues ?? MOST_QUEUES) && !isPrivileged) fail(Errno.ENOSPC);
    const largest = isPrivileged ? LARGEST_SHAPE : DEFAULT_SHAPE;
    for (const size of ['capacity', 'longestMessage'] as const) {
      if (shape[size] <= 0 || shape[size] > largest[size]) fail(Errno.EINVAL);
    }
    const { fsuid: uid, fsgid: gid } = task.credentials;
    const request = { mode: FileType.regular | (mode & PERMISSION_BITS & ~task.fs.umask), uid, gid };
    this.device ??= vfs.allocateDevice();
    const dentry = vfs.detachedDentry(`/${name}`, new PosixQueue(vfs, this.device, ++this.made, request, shape));
    this.names.set(name, dentry.retain());
    return dentry;
  }
}

/** The C library has taken the leading slash off. */
function lookUp({ kernel }: Task, name: ByteString): Dentry | undefined {
  if (name === '') fail(Errno.ENOENT);
  if (name.length > NAME_MAX) fail(Errno.ENAMETOOLONG);
  return isOrdinaryName(name) && !name.includes('/') ? kernel.posixQueues.names.get(name) : fail(Errno.EACCES);
}

const mqOpen = defineSyscall({
  name: 'mq_open',
  args: { name: arg.path, flags: openFlagsArgument, mode: arg.mode, shape: arg.optionalStruct(Attributes) },
  partial: 'Queues are not files in /dev/mqueue, and count against the memory limit instead of RLIMIT_MSGQUEUE',
  run({ name, flags, mode, shape }, task) {
    task.files.nextFree(task);
    const found = lookUp(task, name);
    if (!found && !(flags & O_CREAT)) fail(Errno.ENOENT);
    if (found) {
      if (flags & O_CREAT && flags & O_EXCL) fail(Errno.EEXIST);
      if ((flags & ACCESS_MODE) === ACCESS_MODE) fail(Errno.EINVAL);
      checkAccess(
        found.inode,
        task,
        (opensForReading(flags) ? May.read : 0) | (opensForWriting(flags) ? May.write : 0),
      );
    }
    const dentry = found ?? task.kernel.posixQueues.create(task, name, mode, shape ?? DEFAULT_SHAPE);
    const file = new QueueFile(dentry, flags & (ACCESS_MODE | O_NONBLOCK), dentry.inode as PosixQueue, task.process);
    return task.files.add(task, file, true);
  },
});

const mqUnlink = defineSyscall({
  name: 'mq_unlink',
  args: { name: arg.path },
  run({ name }, task) {
    const dentry = lookUp(task, name) ?? fail(Errno.ENOENT);
    if (!actsAsOwner(dentry.inode, task)) fail(Errno.EPERM);
    task.kernel.posixQueues.names.delete(name);
    dentry.inode.attributes.links = 0;
    dentry.delete();
    dentry.release();
  },
});

const deadlineOf = (task: Task, time: Timespec | undefined): number | undefined =>
  time && deadlineOn(task, ClockId.CLOCK_REALTIME, fromTimespec(time));

function* waitOn<Result>(
  file: QueueFile,
  deadline: number | undefined,
  attempt: () => Result | undefined,
): Blocking<Result> {
  if (file.isNonBlocking) return attempt() ?? fail(Errno.EAGAIN);
  return (yield* holding([file], waitUntil({ on: file.wakers, deadline }, attempt))) ?? fail(Errno.ETIMEDOUT);
}

const timeArgument = arg.optionalStruct(Timespec);

const mqTimedsend = defineSyscall({
  name: 'mq_timedsend',
  args: { descriptor: arg.int, text: arg.inBuffer('length'), length: arg.size, priority: arg.uint, time: timeArgument },
  run({ descriptor, text, length, priority, time }, task) {
    const deadline = deadlineOf(task, time);
    if (priority >= PRIORITY_LIMIT) fail(Errno.EINVAL);
    const file = findQueueFile(task, descriptor);
    const { queue } = file;
    if (!file.writable) fail(Errno.EBADF);
    if (length > queue.shape.longestMessage) fail(Errno.EMSGSIZE);
    task.memory.check(text, length, 'read');
    return waitOn(file, deadline, () => {
      if (queue.isFull) return undefined;
      queue.add(task, { text: task.memory.read(text, length), priority });
      return 0;
    });
  },
});

const mqTimedreceive = defineSyscall({
  name: 'mq_timedreceive',
  args: { descriptor: arg.int, buffer: arg.outBuffer, length: arg.size, priority: arg.pointer, time: timeArgument },
  *run({ descriptor, buffer, length, priority, time }, task) {
    const deadline = deadlineOf(task, time);
    const file = findQueueFile(task, descriptor);
    const { queue } = file;
    if (!file.readable) fail(Errno.EBADF);
    if (length < queue.shape.longestMessage) fail(Errno.EMSGSIZE);
    queue.waitingReceivers++;
    try {
      const message = yield* waitOn(file, deadline, () => queue.take());
      if (priority) task.memory.writeU32(priority, message.priority);
      task.memory.write(buffer, message.text);
      return message.text.length;
    } finally {
      queue.waitingReceivers--;
    }
  },
});

const SIGEV_THREAD = 2;
const COOKIE_LENGTH = 32;
/** What the cookie's last byte says. */
const CookieOutcome = { message: 1, removed: 2 } as const;

/** The C library names a netlink socket, to which the kernel later sends the library's own cookie. */
function threadNotifier({ memory, files }: Task, descriptor: number, address: number): (hasMessage: boolean) => void {
  const cookie = memory.read(address, COOKIE_LENGTH);
  const file = files.get(descriptor);
  const { socket } = file instanceof SocketFile ? file : fail(Errno.ENOTSOCK);
  if (!(socket instanceof RouteSocket)) fail(Errno.EINVAL);
  return (hasMessage: boolean): void => {
    cookie[COOKIE_LENGTH - 1] = hasMessage ? CookieOutcome.message : CookieOutcome.removed;
    if (!socket.isClosed) succeeds(() => socket.deliver(cookie));
  };
}

const mqNotify = defineSyscall({
  name: 'mq_notify',
  args: { descriptor: arg.int, event: arg.optionalStruct(SignalEvent) },
  run({ descriptor, event }, task) {
    const { process } = task;
    const signal = event?.notify === Notify.SIGEV_SIGNAL ? event.signal : 0;
    if (event && (event.notify >>> 0 > SIGEV_THREAD || (signal !== 0 && !isSignal(signal)))) fail(Errno.EINVAL);
    const end = event?.notify === SIGEV_THREAD ? threadNotifier(task, event.signal, Number(event.value)) : undefined;
    const { queue } = findQueueFile(task, descriptor);
    if (!event) return queue.stopNotifying(process);
    if (queue.notification && !queue.notification.process.exitStatus) fail(Errno.EBUSY);
    queue.notification = { process, kind: event.notify, signal, value: event.value, end };
  },
});

const mqGetsetattr = defineSyscall({
  name: 'mq_getsetattr',
  args: { descriptor: arg.int, wanted: arg.optionalStruct(Attributes), old: arg.outPointer(Attributes) },
  run({ descriptor, wanted, old }, task) {
    allowOnly(wanted?.flags ?? 0, O_NONBLOCK);
    const file = findQueueFile(task, descriptor);
    const { flags, queue } = file;
    if (wanted) file.flags = (flags & ~O_NONBLOCK) | wanted.flags;
    if (old)
      Attributes.write(task.memory, old, { ...queue.shape, flags: flags & O_NONBLOCK, count: queue.messages.length });
  },
});

export const posixQueueCalls = [mqOpen, mqUnlink, mqTimedsend, mqTimedreceive, mqNotify, mqGetsetattr];
