import { FitAddon } from '@xterm/addon-fit';
import { Terminal } from '@xterm/xterm';
import type { ScreenSize } from '../protocol.js';

const HYPERLINK = 8;
const FULL_RESET = '\x1bc';
/** Ends an unfinished sequence, then undoes a killed program's alternate screen, mouse reports and other modes. */
const TIDY_UP = '\x18\x1b[?1047l\x1b[?1000l\x1b[!p';
/** The program may have moved the cursor up into its own output. */
const ERASE_BELOW = '\x1b[J';
const NARROW = '(max-width: 600px)';

/** The terminal. */
export class Screen {
  onKeys: (keys: string | Uint8Array) => void = () => {};
  onResize: (size: ScreenSize) => void = () => {};
  /** While nothing reads the keyboard, Tab moves the focus as it does elsewhere. */
  takesTab = false;
  private readonly terminal = new Terminal({
    fontFamily: 'ui-monospace, Menlo, Consolas, "DejaVu Sans Mono", monospace',
    lineHeight: 1.1,
    // Otherwise every stray byte of binary output becomes an error in the console.
    logLevel: 'off',
    scrollback: 5000,
    theme: { background: '#0f141c', foreground: '#dce3ee', cursor: '#7fb0ff', blue: '#5c9bff', brightBlack: '#8b98ab' },
  });

  /** @param leave Moves the focus on, for F6. */
  open(element: HTMLElement, leave: () => void): void {
    const { terminal } = this;
    const fit = new FitAddon();
    terminal.loadAddon(fit);
    terminal.open(element);
    // Guest text stays text: it does not become a link.
    terminal.parser.registerOscHandler(HYPERLINK, () => true);
    terminal.onData((keys) => this.onKeys(keys));
    terminal.onBinary((keys) => this.onKeys(Uint8Array.from(keys, (key) => key.charCodeAt(0))));
    terminal.onResize(() => this.onResize(this.size));
    terminal.attachCustomKeyEventHandler((event) => {
      if (event.key === 'Tab') return this.takesTab && !event.shiftKey;
      if (event.key !== 'F6') return true;
      event.preventDefault();
      leave();
      return false;
    });
    new ResizeObserver(() => {
      terminal.options.fontSize = matchMedia(NARROW).matches ? 11 : 13;
      fit.fit();
    }).observe(element);
  }

  get size(): ScreenSize {
    return { columns: this.terminal.cols, rows: this.terminal.rows };
  }

  write(bytes: Uint8Array, shown: () => void): void {
    this.terminal.write(bytes, shown);
  }

  /** A line from the playground. Control characters are escaped, as names from files and guests end up here. */
  note(text: string): void {
    const escaped = text.replace(/\p{Cc}/gu, (control) => `\\x${control.charCodeAt(0).toString(16).padStart(2, '0')}`);
    this.terminal.write(`\x1b[0;90m${escaped}\x1b[0m\r\n`);
  }

  /** Like {@link note}, after a program that may have left the terminal in any state. */
  conclude(text: string): void {
    this.terminal.write(`${TIDY_UP}\r\n${ERASE_BELOW}`);
    this.note(text);
  }

  clear(): void {
    this.terminal.write(`\x18${FULL_RESET}`);
  }

  focus(): void {
    this.terminal.focus();
  }

  reveal(): void {
    this.terminal.element?.scrollIntoView({ block: 'nearest' });
  }
}
