import { writeSync } from 'node:fs';
import { createRequire } from 'node:module';
import type { ReadStream } from 'node:tty';
import type { Disposable } from '@emu390/core';
import { attachTerminal, type FileSource, type Kernel, type OuterMode, type Terminal } from '@emu390/linux';

/** The descriptors of this process through which one terminal is read and written. They may be the same. */
export interface TerminalDescriptors {
  readonly input: number;
  readonly output: number;
}

const USUAL_MODE: OuterMode = { isRaw: false, addsReturns: true };
/** Longer than any line that a terminal hands over. */
const READ_SIZE = 8192;
const RETRY_MILLISECONDS = 2;

/** These take milliseconds to load, and a run without a terminal needs neither. */
const loadTty = (): typeof import('node:tty') => createRequire(process.execPath)('node:tty');
const loadChildProcess = (): typeof import('node:child_process') =>
  createRequire(process.execPath)('node:child_process');

/**
 * The terminal that this process runs on, as a terminal of the machine. It is read only while a guest waits for input,
 * and made raw only while a guest wants more than line editing, so emu390 can stand in a pipeline or the background.
 */
export class HostTerminal implements FileSource, Disposable {
  private readonly terminal: Terminal;
  private keyboard: ReadStream | undefined;
  private mode = USUAL_MODE;
  private isReading = false;
  private isDisposed = false;
  private readonly listeners = {
    SIGWINCH: (): void => this.measure(),
    SIGCONT: (): void => this.resume(),
    exit: (): void => this.restore(),
  };

  constructor(
    kernel: Kernel,
    private readonly descriptors: TerminalDescriptors,
  ) {
    this.terminal = attachTerminal(kernel, {
      output: (bytes) => this.show(bytes),
      outer: { setMode: (mode) => this.setMode(mode), inputWanted: () => this.read() },
    });
    this.measure();
    for (const [event, listener] of Object.entries(this.listeners)) process.on(event, listener);
  }

  open(...request: Parameters<FileSource['open']>): ReturnType<FileSource['open']> {
    return this.terminal.open(...request);
  }

  /** Puts the terminal's settings back, as before this process stops. SIGCONT brings back the guest's. */
  restore(): void {
    this.apply(USUAL_MODE);
  }

  dispose(): void {
    if (this.isDisposed) return;
    this.restore();
    this.isDisposed = true;
    this.keyboard?.destroy();
    for (const [event, listener] of Object.entries(this.listeners)) process.off(event, listener);
    this.terminal.dispose();
  }

  private setMode(mode: OuterMode): void {
    this.mode = mode;
    this.apply(mode);
    // Ctrl-C is now a key like any other, and must be seen whether or not a guest is reading.
    if (mode.isRaw) this.read();
  }

  private resume(): void {
    this.setMode(this.mode);
    this.measure();
  }

  private apply({ isRaw, addsReturns }: OuterMode): void {
    if (this.isDisposed) return;
    // Leaving raw mode restores all the settings, including those that stty has changed since.
    if (this.keyboard?.isRaw) this.keyboard.setRawMode(false);
    if (!isRaw) return;
    this.openKeyboard().setRawMode(true);
    // Node's raw mode leaves output alone, and has no switch for it.
    if (!addsReturns)
      loadChildProcess().spawnSync('stty', ['-opost'], { stdio: [this.descriptors.input, 'ignore', 'ignore'] });
  }

  private read(): void {
    if (this.isReading || this.isDisposed) return;
    this.isReading = true;
    this.openKeyboard().resume();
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
    const keyboard = new (loadTty().ReadStream)(this.descriptors.input, options);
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
    this.dispose();
  }

  private measure(): void {
    const { WriteStream, isatty } = loadTty();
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
