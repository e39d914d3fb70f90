import { Errno, fail } from '@emu390/core';
import { ROOT_ID } from '../process/credentials.js';
import type { Process } from '../process/process.js';
import type { Task } from '../process/task.js';
import { kernelSignal, Signal } from '../signals/signal.js';
import { type OpenFile, Poll, READABLE, WRITABLE } from './open-file.js';
import { OpenFlag } from './open-flags.js';

/** `F_OWNER_TID`, `F_OWNER_PID` and `F_OWNER_PGRP`. */
export const OwnerType = { thread: 0, process: 1, group: 2 } as const;

export interface Owner {
  readonly type: number;
  readonly id: number;
}

const ioSignals = new WeakMap<OpenFile, IoSignal>();

/** Sends SIGIO to a file's owner when the file has O_ASYNC and something happens to it. */
export class IoSignal {
  owner: Owner = { type: OwnerType.process, id: 0 };
  /** F_SETSIG; 0 means SIGIO. */
  signal = 0;
  /** The task that named the owner, whose right to send signals counts. */
  private setter: Task | undefined;
  private lastEvents = 0;

  static of(file: OpenFile): IoSignal {
    const ioSignal = ioSignals.get(file) ?? new IoSignal(file);
    ioSignals.set(file, ioSignal);
    return ioSignal;
  }

  private constructor(private readonly file: OpenFile) {
    const subscription = file.changed?.subscribe(() => this.send());
    file.closed.subscribe(() => subscription?.dispose());
  }

  setOwner(owner: Owner, setter: Task): void {
    if (owner.type < OwnerType.thread || owner.type > OwnerType.group) fail(Errno.EINVAL);
    if (owner.id !== 0 && recipientsOf(owner, setter).length === 0) fail(Errno.ESRCH);
    this.owner = owner;
    this.setter = setter;
    this.lastEvents = this.file.poll(READABLE | WRITABLE, setter);
  }

  private send(): void {
    const { file, setter } = this;
    if (!setter || !(file.flags & OpenFlag.O_ASYNC)) return;
    const events = file.poll(READABLE | WRITABLE, setter);
    const isNews = events & (Poll.POLLIN | ~this.lastEvents);
    this.lastEvents = events;
    if (!isNews) return;
    const { uid, euid } = setter.credentials;
    for (const recipient of recipientsOf(this.owner, setter)) {
      const target = ('leader' in recipient ? recipient.leader : recipient).credentials;
      const mayBeSignalled = euid === ROOT_ID || [uid, euid].some((id) => id === target.uid || id === target.suid);
      if (mayBeSignalled) recipient.sendSignal(kernelSignal(this.signal || Signal.SIGIO));
    }
  }
}

function recipientsOf({ type, id }: Owner, { kernel }: Task): (Task | Process)[] {
  if (type === OwnerType.group) return [...(kernel.tasks.group(id)?.members ?? [])];
  const task = kernel.tasks.task(id);
  return task ? [type === OwnerType.thread ? task : task.process] : [];
}
