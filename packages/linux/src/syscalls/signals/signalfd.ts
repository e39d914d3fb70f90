import { Errno, fail } from '@emu390/core';
import { field, struct } from '../../abi/struct.js';
import type { Task } from '../../process/task.js';
import { faultAddress } from '../../signals/siginfo.js';
import { type SignalInfo, type SignalSet, UNBLOCKABLE } from '../../signals/signal.js';
import type { IoBuffer } from '../../vfs/io-buffer.js';
import { OpenFile, READABLE } from '../../vfs/open-file.js';
import { OpenFlag } from '../../vfs/open-flags.js';
import { arg, defineSyscall } from '../framework/index.js';
import { inSetArgument, setSizeArgument } from './arguments.js';

/** `struct signalfd_siginfo` */
const SignalRecord = struct({
  signal: field.u32,
  errno: field.i32,
  code: field.i32,
  pid: field.u32,
  uid: field.u32,
  descriptor: field.i32,
  timerId: field.u32,
  band: field.u32,
  overrun: field.u32,
  trap: field.u32,
  status: field.i32,
  intValue: field.u32,
  value: field.exact64,
  times: field.bytes(16),
  address: field.u64,
  rest: field.bytes(48),
});

function encodeRecord(info: SignalInfo): Uint8Array {
  return SignalRecord.encode({
    ...info,
    ...info.poll,
    address: faultAddress(info),
    timerId: info.timer?.id,
    intValue: Number((info.value ?? 0n) >> 32n),
  });
}

/** Reads the pending signals of whichever task uses it. */
class SignalFile extends OpenFile {
  constructor(
    { kernel, credentials }: Task,
    public mask: SignalSet,
    flags: number,
  ) {
    super(
      kernel.vfs.createPseudoDentry('anonymous', credentials, '[signalfd]'),
      OpenFlag.O_RDWR | flags,
      kernel.signalQueued,
    );
  }

  override read(buffer: IoBuffer, _position: number, { signals }: Task): void {
    if (buffer.remaining < SignalRecord.size) fail(Errno.EINVAL);
    if (!(signals.pendingSet & this.mask)) fail(Errno.EAGAIN);
    while (buffer.remaining >= SignalRecord.size) {
      const info = signals.take(this.mask);
      if (!info) return;
      buffer.put(encodeRecord(info));
    }
  }

  override poll(_wanted: number, { signals }: Task): number {
    return signals.pendingSet & this.mask ? READABLE : 0;
  }
}

const Flag = { SFD_NONBLOCK: OpenFlag.O_NONBLOCK, SFD_CLOEXEC: OpenFlag.O_CLOEXEC } as const;

function createOrChange(task: Task, descriptor: number, maskAddress: number, flags: number): number {
  const mask = task.memory.readU64(maskAddress) & ~UNBLOCKABLE;
  if (flags & ~(Flag.SFD_NONBLOCK | Flag.SFD_CLOEXEC)) fail(Errno.EINVAL);
  if (descriptor === -1)
    return task.files.add(task, new SignalFile(task, mask, flags), (flags & Flag.SFD_CLOEXEC) !== 0);
  const file = task.files.get(descriptor);
  if (!(file instanceof SignalFile)) fail(Errno.EINVAL);
  file.mask = mask;
  task.kernel.signalQueued.emit();
  return descriptor;
}

const args = { descriptor: arg.int, mask: inSetArgument, size: setSizeArgument };

export const signalfdCalls = [
  defineSyscall({
    name: 'signalfd',
    args,
    run: ({ descriptor, mask }, task) => createOrChange(task, descriptor, mask, 0),
  }),
  defineSyscall({
    name: 'signalfd4',
    args: { ...args, flags: arg.flags(Flag) },
    run: ({ descriptor, mask, flags }, task) => createOrChange(task, descriptor, mask, flags),
  }),
];
