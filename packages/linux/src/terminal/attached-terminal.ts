import type { Disposable } from '@emu390/core';
import type { Kernel } from '../kernel.js';
import type { ProcessGroup } from '../process/process-group.js';
import type { Task } from '../process/task.js';
import type { FileSource } from '../run/options.js';
import type { OpenFile } from '../vfs/open-file.js';
import { OpenFlag } from '../vfs/open-flags.js';
import { TerminalFile } from './terminal-file.js';
import { InputFlag, OutputFlag, type Termios } from './termios.js';
import type { Tty } from './tty.js';

export interface TerminalOptions {
  /** Gets what programs write, and the echo of what is typed. They wait while a promise that it returns is pending. */
  readonly output: (bytes: Uint8Array) => unknown;
  /** 80 by default. */
  readonly columns?: number;
  /** 24 by default. */
  readonly rows?: number;
  /** For a screen that is itself a terminal, with a shell and a line discipline of its own. */
  readonly outer?: OuterTerminal;
}

/** What an {@link OuterTerminal} should do for the programs as they are now. */
export interface OuterMode {
  /**
   * Hand over each key at once through `input`, with no echo and no signals.
   * Otherwise edit lines as usual and hand them over through `inputLine`.
   */
  readonly isRaw: boolean;
  /** Send a newline to the screen as a return and a newline, as a terminal usually does. */
  readonly addsReturns: boolean;
}

/** A terminal that the machine shares with other programs, and so disturbs no more than its guests need. */
export interface OuterTerminal {
  /** It starts as `{ isRaw: false, addsReturns: true }`. */
  setMode(mode: OuterMode): void;
  /** A program waits for input. Until then, what is typed may be meant for somebody else. */
  inputWanted(): void;
}

/** Give it to `run` or `spawn` as stdin, stdout and stderr. Disposing of it hangs up. */
export interface Terminal extends FileSource, Disposable {
  /** Such as `/dev/pts/0`. */
  readonly path: string;
  /** Keys as they are typed or pasted. Text is sent as UTF-8. */
  input(keys: string | Uint8Array): void;
  /** A line that an outer terminal has edited and echoed. An empty one is the end of the file. */
  inputLine(line: Uint8Array): void;
  resize(columns: number, rows: number): void;
}

/**
 * Makes a terminal in the machine whose keyboard and screen are the caller's. The first program to be started on it
 * gets it as its controlling terminal, and leads a new session unless there is an outer terminal.
 */
export function attachTerminal(kernel: Kernel, options: TerminalOptions): Terminal {
  return new AttachedTerminal(kernel, options);
}

const NEWLINE_MODES = OutputFlag.OPOST | OutputFlag.ONLCR;
const MAX_DIMENSION = 0xffff;

class AttachedTerminal implements Terminal {
  readonly path: string;
  private readonly tty: Tty;
  private readonly usualModes: Termios;
  private outerMode: OuterMode = { isRaw: false, addsReturns: true };
  /** The group that the outer terminal's own job control stands in for. */
  private outerGroup: ProcessGroup | undefined;
  private isSending = false;

  constructor(
    private readonly kernel: Kernel,
    private readonly options: TerminalOptions,
  ) {
    const { columns = 80, rows = 24, outer } = options;
    const tty = kernel.terminals.create();
    this.tty = tty;
    this.path = `/dev/pts/${tty.index}`;
    tty.setTermios({ ...tty.termios, input: tty.termios.input | InputFlag.IUTF8 });
    tty.processor.deviceAddsReturns = outer !== undefined;
    this.usualModes = tty.termios;
    this.resize(columns, rows);
    tty.changed.subscribe(() => this.send());
    if (!outer) return;
    tty.changed.subscribe(() => this.updateOuterMode(outer));
    tty.starved.subscribe(() => outer.inputWanted());
  }

  open({ process }: Task): OpenFile {
    const { tty, kernel } = this;
    const file = new TerminalFile(kernel.terminals.dentryOf(tty), OpenFlag.O_RDWR, tty);
    if (tty.jobs.session || process.session.terminal) return file;
    if (this.options.outer) this.outerGroup = process.group;
    else if (!kernel.tasks.group(process.pid)) kernel.tasks.join(process, kernel.tasks.createGroup(process.pid));
    tty.jobs.offerTo(process);
    return file;
  }

  input(keys: string | Uint8Array): void {
    if (!this.tty.isHungUp) this.tty.type(typeof keys === 'string' ? new TextEncoder().encode(keys) : keys);
  }

  inputLine(line: Uint8Array): void {
    this.tty.input.receiveLine(line);
    this.tty.changed.emit();
  }

  resize(columns: number, rows: number): void {
    const clamp = (value: number): number => Math.min(Math.max(Math.trunc(value) || 0, 0), MAX_DIMENSION);
    this.tty.resize({ rows: clamp(rows), columns: clamp(columns), width: 0, height: 0 });
  }

  dispose(): void {
    this.kernel.terminals.destroy(this.tty);
  }

  private send(): void {
    const { output, changed } = this.tty;
    while (!this.isSending && output.length > 0) {
      const bytes = output.peek().slice();
      output.skip(bytes.length);
      const pending = this.options.output(bytes);
      if (!(pending instanceof Promise)) continue;
      this.isSending = true;
      pending.then(
        () => {
          this.isSending = false;
          changed.emit();
        },
        () => this.dispose(),
      );
    }
  }

  /** The outer terminal does the work for as long as the guest wants only what any terminal does. */
  private updateOuterMode(outer: OuterTerminal): void {
    const { termios, jobs, processor } = this.tty;
    const { input, local, keys } = this.usualModes;
    const addsReturns = (termios.output & NEWLINE_MODES) === NEWLINE_MODES;
    const hasUsualKeys = termios.keys === keys || termios.keys.every((key, index) => key === keys[index]);
    const hasOwnJobs = (jobs.foregroundGroup ?? this.outerGroup) !== this.outerGroup;
    const isRaw = !addsReturns || hasOwnJobs || !hasUsualKeys || termios.input !== input || termios.local !== local;
    if (isRaw === this.outerMode.isRaw && addsReturns === this.outerMode.addsReturns) return;
    this.outerMode = { isRaw, addsReturns };
    processor.deviceAddsReturns = addsReturns;
    outer.setMode(this.outerMode);
  }
}
