import {
  CLAIMS,
  CLOCK,
  type Claims,
  type Clock,
  DEVICES,
  type DeviceRegistry,
  Emitter,
  Errno,
  type Frame,
  fail,
  NO_FRAME,
  PAGE_SIZE,
  PHYSICAL_MEMORY,
  type PhysicalMemory,
  RANDOM,
  type RandomSource,
  type Services,
  type SyscallTable,
  type Token,
  token,
} from '@emu390/core';
import { S390X_CPU, type S390xCpu } from '@emu390/cpu-s390x';
import { type ByteString, encodeText } from './abi/byte-string.js';
import { SystemVIpc } from './ipc/index.js';
import { PosixQueues } from './ipc/posix-queue-calls.js';
import { createKernelEmitters, type KernelEmitters, type KernelEvents } from './kernel-events.js';
import { Symbols } from './loader/symbols.js';
import { KernelMemory } from './memory/kernel-memory.js';
import { LibraryPlacement } from './memory/library-placement.js';
import { Network } from './net/network.js';
import { RegisterSets } from './process/register-sets.js';
import type { Task } from './process/task.js';
import { TaskLocal, type TaskLocalRules } from './process/task-local.js';
import { DEFAULT_MAX_TASKS, TaskTable } from './process/task-table.js';
import { HostProcess } from './run/host-process.js';
import type { ProcessOptions, RunningProgram, RunOptions, RunResult } from './run/options.js';
import { spawn } from './run/spawn.js';
import { CpuFeatures } from './s390x/cpu-features.js';
import { Vdso } from './s390x/vdso.js';
import { Scheduler } from './scheduler/scheduler.js';
import { Futexes } from './sync/futexes.js';
import { LINUX_SYSCALLS, type LinuxSyscall } from './syscalls/framework/index.js';
import { Terminals } from './terminal/terminals.js';
import { TimerQueue } from './time/timer-queue.js';
import type { Tuning } from './tuning.js';
import { Vfs } from './vfs/vfs.js';

export interface LinuxOptions {
  /** What `uname -r` prints; `6.1.0` by default. */
  readonly release?: string;
  /** `emu390` by default. */
  readonly hostname?: string;
  /** The most threads and processes at one time, past which fork gives EAGAIN; 8192 by default. */
  readonly maxTasks?: number;
}

/** What uname(2) tells. */
export type SystemNames = Record<'system' | 'hostname' | 'release' | 'version' | 'machine' | 'domainName', ByteString>;

/** A guest cannot fill the host's memory with notices. */
const MOST_NOTICES = 256;

/** One machine's Linux. */
export class Kernel {
  readonly cpu: S390xCpu;
  readonly physical: PhysicalMemory;
  readonly clock: Clock;
  readonly random: RandomSource;
  readonly devices: DeviceRegistry;
  readonly syscalls: SyscallTable<LinuxSyscall>;
  readonly features: CpuFeatures;
  readonly memory: KernelMemory;
  readonly registerSets: RegisterSets = new RegisterSets();
  readonly tasks: TaskTable;
  readonly vfs: Vfs;
  readonly names: SystemNames;
  /** How many CPUs guests are told of. Their threads still take turns on one. */
  cpuCount = 1;
  /** @internal */
  readonly emitters: KernelEmitters;
  /** @internal */
  readonly claims: Claims;
  readonly events: KernelEvents;
  readonly timers: TimerQueue = new TimerQueue(() => this.scheduler.arrangeNextTurn());
  /** @internal */
  readonly scheduler: Scheduler;
  /** @internal */
  readonly futexes = new Futexes();
  /** @internal */
  readonly libraries = new LibraryPlacement();
  /** @internal */
  readonly vdso: Vdso = new Vdso(this);
  /** @internal */
  readonly terminals: Terminals = new Terminals(this);
  /** @internal */
  readonly queuedSignals = { count: 0 };
  /** @internal */
  readonly tuning: Tuning = {};
  /** @internal Fires for any process, since a signalfd serves whichever reads it. */
  readonly signalQueued = new Emitter();
  private readonly bootTime: number;
  private readonly notices = new Set<string>();
  /** Most programs use none of these. */
  private readonly madeOnDemand: { symbols?: Symbols; network?: Network; ipc?: SystemVIpc; posixQueues?: PosixQueues } =
    {};
  private zeros: Frame = NO_FRAME;
  private isDisposed = false;

  /** @internal */
  constructor({ resolve }: Services, options: LinuxOptions) {
    const { release = '6.1.0', hostname = 'emu390', maxTasks = DEFAULT_MAX_TASKS } = options;
    this.cpu = resolve(S390X_CPU);
    this.physical = resolve(PHYSICAL_MEMORY);
    this.clock = resolve(CLOCK);
    this.random = resolve(RANDOM);
    this.devices = resolve(DEVICES);
    this.syscalls = resolve(LINUX_SYSCALLS);
    this.bootTime = this.clock.monotonic();
    this.claims = resolve(CLAIMS);
    this.emitters = createKernelEmitters(this.claims, (error) => this.panic(error));
    this.events = this.emitters;
    this.features = new CpuFeatures(this.cpu, this.claims);
    this.memory = new KernelMemory(this.physical);
    this.tasks = new TaskTable(maxTasks);
    this.scheduler = new Scheduler(this);
    this.names = {
      system: 'Linux',
      hostname: encodeText(hostname),
      release: encodeText(release),
      version: '#1 SMP emu390',
      machine: 's390x',
      domainName: '(none)',
    };
    this.vfs = new Vfs(this);
  }

  /** Milliseconds since the machine was made. */
  get uptime(): number {
    return this.clock.monotonic() - this.bootTime;
  }

  /** The thread whose instruction or system call is being carried out. */
  get runningTask(): Task | undefined {
    return this.scheduler.current;
  }

  /** In bytes. */
  get totalMemory(): number {
    return this.physical.totalFrames * PAGE_SIZE;
  }

  get symbols(): Symbols {
    this.madeOnDemand.symbols ??= new Symbols(this.physical);
    return this.madeOnDemand.symbols;
  }

  /** @internal */
  get network(): Network {
    this.madeOnDemand.network ??= new Network(this.memory);
    return this.madeOnDemand.network;
  }

  /** @internal */
  get ipc(): SystemVIpc {
    this.madeOnDemand.ipc ??= new SystemVIpc();
    return this.madeOnDemand.ipc;
  }

  /** @internal */
  get posixQueues(): PosixQueues {
    this.madeOnDemand.posixQueues ??= new PosixQueues();
    return this.madeOnDemand.posixQueues;
  }

  /** @internal What every untouched page reads as. Fails with ENOMEM. */
  get zeroFrame(): Frame {
    this.zeros ||= this.physical.allocate() || fail(Errno.ENOMEM);
    return this.zeros;
  }

  /** Runs a program to its end. It rejects with a `LaunchError` if the program cannot be started. */
  async run(options: RunOptions): Promise<RunResult> {
    return this.spawn(options).finished;
  }

  /** Starts a program. Several can run at once, and see each other. @throws LaunchError */
  spawn(options: RunOptions): RunningProgram {
    this.checkAlive();
    return spawn(this, options);
  }

  /** Makes a process through which the host can make system calls itself. */
  createHostProcess(options: ProcessOptions = {}): HostProcess {
    this.checkAlive();
    return new HostProcess(this, options);
  }

  /** Gives each thread a value of a plugin's own. */
  createTaskLocal<State>(rules: TaskLocalRules<State>): TaskLocal<State> {
    return new TaskLocal(this.events, rules);
  }

  /** Tells the user something through the `notice` event, unless it has been said before. */
  noticeOnce(message: string): void {
    if (this.notices.has(message) || this.notices.size >= MOST_NOTICES) return;
    this.notices.add(message);
    this.emitters.notice.emit(message);
  }

  /** @internal The kernel or a plugin threw. Every run fails with that error. */
  panic(error: unknown): void {
    for (const job of new Set(this.tasks.allProcesses().map(({ job }) => job))) job.failed.emit(error);
  }

  /** @internal */
  dispose(): void {
    this.isDisposed = true;
    if (this.tasks.count > 0) this.panic(new DOMException('the machine was disposed of', 'AbortError'));
    for (const { job } of this.tasks.allProcesses()) job.kill();
    this.scheduler.dispose();
    this.vfs.save();
  }

  private checkAlive(): void {
    if (this.isDisposed) throw new Error('the machine was disposed of');
  }
}

export const KERNEL: Token<Kernel> = token('linux.kernel');
