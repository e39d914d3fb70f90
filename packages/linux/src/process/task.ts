import type { AddressSpace, DeviceCaller } from '@emu390/core';
import type { Registers } from '@emu390/cpu-s390x';
import type { ByteString } from '../abi/byte-string.js';
import type { Kernel } from '../kernel.js';
import { queueSignal } from '../signals/send.js';
import { SignalCode, type SignalInfo } from '../signals/signal.js';
import { TaskSignals } from '../signals/task-signals.js';
import type { Credentials } from './credentials.js';
import type { Process } from './process.js';

/** What a thread is made with. */
export interface TaskResources {
  readonly memory: AddressSpace;
  readonly credentials: Credentials;
}

/** A thread. */
export class Task implements DeviceCaller {
  readonly kernel: Kernel;
  readonly registers: Registers;
  readonly signals: TaskSignals = new TaskSignals(this);
  memory: AddressSpace;
  credentials: Credentials;
  /** As in /proc/PID/comm. */
  name: ByteString = '';
  hasExited = false;
  tracer: unknown;

  /** @internal */
  constructor(
    readonly process: Process,
    public tid: number,
    resources: TaskResources,
  ) {
    this.kernel = process.kernel;
    this.registers = this.kernel.cpu.createThread();
    this.memory = resources.memory;
    this.credentials = resources.credentials;
  }

  hasCapability(capability: string): boolean {
    return this.credentials.hasCapability(capability);
  }

  /** Sends a signal to this very thread. Permission is not checked. */
  sendSignal(info: SignalInfo): void {
    queueSignal(this.process, this, info);
  }

  /** Signals this thread as if its own process had, the way SIGPIPE and SIGXFSZ come. */
  raise(signal: number): void {
    this.sendSignal({ signal, code: SignalCode.SI_USER, pid: this.process.pid, uid: this.credentials.uid });
  }
}
