import { fstatSync, writeSync } from 'node:fs';
import type { ReadStream } from 'node:tty';
import type { Disposable } from '@emu390/core';
import {
  attachTerminal,
  type FileSource,
  type Kernel,
  kernelSignal,
  type OpenFile,
  type OuterMode,
  type Process,
  Signal,
  type Task,
  type Terminal,
} from '@emu390/linux';
import { builtin } from '../builtin.js';

/** The descriptors of this process through which one terminal is read and written. They may be the same. */
interface TerminalDescriptors {
  readonly input: number;
  readonly output: number;
}

const USUAL_MODE: OuterMode = { isRaw: false, addsReturns: true };
/** Longer than any line that a terminal hands over. */
const READ_SIZE = 8192;
const RETRY_MILLISECONDS = 2;
/** Those that end a process, can be caught, and are of no use to Node itself. */
const FATAL_SIGNALS = ['SIGHUP', 'SIGINT', 'SIGQUIT', 'SIGTERM', 'SIGUSR2', 'SIGALRM', 'SIGVTALRM', 'SIGXCPU'];

/**
 * The terminal that this process runs on, as a terminal of the machine. It is read only while a guest waits for input,
 * and made raw only while a guest wants more than line editing, so emu390 can stand in a pipeline or the background.
 */
class HostTerminal implements FileSource {
  private readonly terminal: Terminal;
  private readonly subscriptions: Disposable[];
  private keyboard: ReadStream | undefined;
  private mode = USUAL_MODE;
  private isReading = false;
  private isReleased = false;
  private openFiles = 0;

  /** @param guest The process that stands for this one. When it ends, the terminal is given back. */
  constructor(
    private readonly guest: Process,
    private readonly descriptors: TerminalDescriptors,
  ) {
    this.terminal = attachTerminal(guest.kernel, {
      output: (bytes) => this.show(bytes),
      outer: { setMode: (mode) => this.setMode(mode), inputWanted: () => this.read() },
    });
    this.measure();
    this.subscriptions = [...this.followGuest(guest.kernel), ...this.followHost()];
  }

  open(task: Task): OpenFile {
    const file = this.terminal.open(task);
    this.openFiles++;
    file.closed.subscribe(() => {
      this.openFiles--;
      this.removeIfUnused();
    });
    return file;
  }

  private followGuest({ events }: Kernel): Disposable[] {
    let lastSignal = 0;
    return [
      events.signalTaken.subscribe(({ process }, { signal }) => {
        if (process === this.guest) lastSignal = signal;
      }),
      events.processStopped.subscribe((stopped) => {
        if (stopped === this.guest && lastSignal === Signal.SIGTSTP) queueMicrotask(() => this.suspend());
      }),
      events.processExited.subscribe((exited) => {
        if (exited === this.guest) this.release();
      }),
    ];
  }

  private followHost(): Disposable[] {
    const listen = (event: string, listener: () => void): Disposable => {
      process.on(event, listener);
      return { dispose: (): void => void process.off(event, listener) };
    };
    const dieUnlessHandled = (signal: string): void => {
      if (process.listenerCount(signal) > 1) return;
      this.release();
      process.kill(process.pid, signal);
    };
    return [
      listen('SIGWINCH', () => this.measure()),
      listen('SIGCONT', () => this.resume()),
      listen('exit', () => this.release()),
      ...FATAL_SIGNALS.map((signal) => listen(signal, () => dieUnlessHandled(signal))),
    ];
  }

  /** Ctrl-Z has stopped the guest, so this process stops too, and its own shell gets the terminal. */
  private suspend(): void {
    this.apply(USUAL_MODE);
    const listeners = process.listeners('SIGTSTP');
    process.removeAllListeners('SIGTSTP').kill(process.pid, 'SIGTSTP');
    for (const listener of listeners) process.on('SIGTSTP', listener);
    this.resume();
    this.guest.group.sendSignal(kernelSignal(Signal.SIGCONT));
  }

  /** Restores the terminal and stops reading it. What is left of the guest's children may still write. */
  private release(): void {
    this.apply(USUAL_MODE);
    this.isReleased = true;
    this.keyboard?.destroy();
    for (const subscription of this.subscriptions) subscription.dispose();
    this.removeIfUnused();
  }

  private removeIfUnused(): void {
    if (this.isReleased && this.openFiles === 0) this.terminal.dispose();
  }

  private setMode(mode: OuterMode): void {
    this.mode = mode;
    this.apply(mode);
    // Ctrl-C is now a key like any other, and must be seen whether or not a guest is reading.
    if (mode.isRaw) this.read();
    else this.stopReading();
  }

  private resume(): void {
    this.apply(this.mode);
    this.measure();
  }

  private apply({ isRaw, addsReturns }: OuterMode): void {
    if (this.isReleased) return;
    // Leaving raw mode restores all the settings, including those that stty has changed since.
    if (this.keyboard?.isRaw) this.keyboard.setRawMode(false);
    if (!isRaw) return;
    this.openKeyboard().setRawMode(true);
    // Node's raw mode leaves output alone, and has no switch for it.
    if (!addsReturns)
      builtin('node:child_process').spawnSync('stty', ['-opost'], {
        stdio: [this.descriptors.input, 'ignore', 'ignore'],
      });
  }

  private read(): void {
    if (this.isReading || this.isReleased) return;
    this.isReading = true;
    this.openKeyboard().resume();
  }

  private stopReading(): void {
    this.isReading = false;
    this.keyboard?.pause();
  }

  private openKeyboard(): ReadStream {
    if (this.keyboard) return this.keyboard;
    const buffer = Buffer.alloc(READ_SIZE);
    const callback = (count: number): boolean => {
      this.isReading = this.mode.isRaw;
      if (this.mode.isRaw) this.terminal.input(buffer.subarray(0, count));
      else this.terminal.inputLine(buffer.subarray(0, count));
      return this.isReading;
    };
    // With `onread`, a paused stream really stops reading instead of filling a buffer.
    const options = { onread: { buffer, callback }, writable: false };
    const keyboard = new (builtin('node:tty').ReadStream)(this.descriptors.input, options);
    keyboard.on('error', () => this.hangUp());
    keyboard.on('end', () => (this.mode.isRaw ? this.hangUp() : this.endOfFile()));
    this.keyboard = keyboard;
    return keyboard;
  }

  /** Ctrl-D ends Node's stream, but not the terminal. */
  private endOfFile(): void {
    this.keyboard?.destroy();
    this.keyboard = undefined;
    this.isReading = false;
    this.terminal.inputLine(new Uint8Array(0));
  }

  private hangUp(): void {
    this.keyboard?.destroy();
    this.keyboard = undefined;
    this.release();
    this.terminal.dispose();
  }

  private measure(): void {
    const { WriteStream, isatty } = builtin('node:tty');
    if (!isatty(this.descriptors.output)) return;
    const screen = new WriteStream(this.descriptors.output);
    this.terminal.resize(screen.columns, screen.rows);
    screen.destroy();
  }

  private show(bytes: Uint8Array): Promise<void> | undefined {
    for (let done = 0; done < bytes.length; ) {
      try {
        done += writeSync(this.descriptors.output, bytes, done);
      } catch (error) {
        if ((error as NodeJS.ErrnoException).code !== 'EAGAIN') return Promise.reject(error);
        // Waiting here keeps the output in order with the emulator's own messages, and loses none at exit.
        Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, RETRY_MILLISECONDS);
      }
    }
    return undefined;
  }
}

const STANDARD_DESCRIPTORS = [0, 1, 2];
/** Device numbers on Linux. /dev/null is so often a standard stream that it is worth knowing without `node:tty`. */
const [DEV_NULL, DEV_TTY] = [0x103, 0x500];
/** Each guest process has one terminal in the machine for each of the host's, by the descriptor it is read through. */
const terminalsByGuest = new WeakMap<Process, Map<number, HostTerminal>>();

/** Opens the terminal behind a descriptor for a guest, or gives `undefined` if it is no terminal. */
export function openIfTerminal(task: Task, descriptor: number): OpenFile | undefined {
  const device = terminalBehind(descriptor);
  if (device === undefined) return undefined;
  const [input, output = input] = [...STANDARD_DESCRIPTORS, descriptor].filter((candidate) => {
    const other = terminalBehind(candidate);
    return other !== undefined && (other === device || other === DEV_TTY || device === DEV_TTY);
  });
  const terminals = terminalsByGuest.get(task.process) ?? new Map<number, HostTerminal>();
  const terminal = terminals.get(input) ?? new HostTerminal(task.process, { input, output });
  terminalsByGuest.set(task.process, terminals.set(input, terminal));
  return terminal.open(task);
}

function terminalBehind(descriptor: number): number | undefined {
  const stats = fstatSync(descriptor);
  const isTerminal = stats.isCharacterDevice() && stats.rdev !== DEV_NULL && builtin('node:tty').isatty(descriptor);
  return isTerminal ? stats.rdev : undefined;
}
