import { attachTerminal, KERNEL, type Kernel, type RunResult, type Terminal } from '@emu390/linux';
import {
  type Commands,
  type DiskRequest,
  failureOf,
  type Launch,
  type MachineEvent,
  type MachineFacts,
  type ScreenSize,
} from '../protocol.js';
import type { Settings } from '../settings.js';
import { compose, factsOf } from './compose.js';
import { Disks } from './disks.js';
import { copyToHome, removeFromHome, unpackRoot } from './files.js';
import { spawn } from './launch.js';
import { OutputQueue } from './output-queue.js';
import { Probes } from './probes.js';

const REPORT_INTERVAL = 250;

interface Run {
  readonly terminal: Terminal;
  readonly stopper: AbortController;
  readonly ended: Promise<void>;
}

/** One machine, and the program in its foreground. The page sends `boot` first. */
export class Session implements Commands {
  private kernel!: Kernel;
  private disks!: Disks;
  private probes!: Probes;
  private current: Run | undefined;
  private readonly output = new OutputQueue((bytes) => this.send({ kind: 'output', bytes }));

  constructor(private readonly send: (event: MachineEvent) => void) {}

  async boot(settings: Settings, archives: readonly File[]): Promise<MachineFacts> {
    const notice = (message: string): void => {
      this.output.flush();
      this.send({ kind: 'notice', message });
    };
    const machine = compose(settings, notice);
    this.kernel = machine.resolve(KERNEL);
    this.kernel.events.notice.subscribe(notice);
    const warnings = await unpackRoot(this.kernel, archives, (label, fraction) =>
      this.send({ kind: 'progress', label, fraction }),
    );
    this.disks = new Disks(machine);
    this.probes = new Probes(machine);
    return { ...factsOf(machine), warnings };
  }

  install(program: File): void {
    copyToHome(this.kernel, program);
  }

  uninstall(name: string): void {
    removeFromHome(this.kernel, name);
  }

  async run(launch: Launch, size: ScreenSize): Promise<void> {
    const stopper = new AbortController();
    // What the terminal still holds of a stopped program would come after the news of its end.
    const output = (bytes: Uint8Array): unknown => stopper.signal.aborted || this.output.write(bytes);
    const terminal = attachTerminal(this.kernel, { ...size, output });
    let finished: Promise<RunResult>;
    try {
      const options = { stdin: terminal, stdout: terminal, stderr: terminal, signal: stopper.signal };
      ({ finished } = spawn(this.kernel, launch, options));
    } catch (error) {
      terminal.dispose();
      throw error;
    }
    await this.stop();
    this.probes.restart();
    this.send({ kind: 'started', launch });
    this.current = { terminal, stopper, ended: this.supervise(finished, terminal, stopper.signal) };
  }

  async stop(): Promise<void> {
    this.current?.stopper.abort();
    await this.current?.ended;
  }

  attachDisk(disk: DiskRequest): void {
    this.disks.attach(disk);
    this.report();
  }

  detachDisk(id: number): void {
    this.report();
    this.disks.detach(id);
    this.report();
  }

  report(): void {
    const { probes, disks } = this;
    const counters = this.current && probes.counters();
    const pictures = { guarded: probes.guarded(), disks: disks.pictures(), trace: probes.takeTrace() };
    this.send({ kind: 'report', report: { counters, ...pictures, diskChanges: disks.takeChanges() } });
  }

  setTracing(isOn: boolean): void {
    this.probes.setTracing(isOn);
  }

  type(keys: string | Uint8Array): void {
    this.current?.terminal.input(keys);
  }

  resize({ columns, rows }: ScreenSize): void {
    this.current?.terminal.resize(columns, rows);
  }

  shown(length: number): void {
    this.output.shown(length);
  }

  private async supervise(finished: Promise<RunResult>, terminal: Terminal, stopped: AbortSignal): Promise<void> {
    const reporting = setInterval(() => this.report(), REPORT_INTERVAL);
    const outcome = await finished.then(
      ({ status, crash }) => crash ?? `Exited with status ${status}`,
      (error) => (stopped.aborted ? 'Stopped' : `The machine failed: ${failureOf(error).message}`),
    );
    clearInterval(reporting);
    this.report();
    await this.output.drained(stopped);
    terminal.dispose();
    this.current = undefined;
    this.send({ kind: 'ended', outcome });
  }
}
